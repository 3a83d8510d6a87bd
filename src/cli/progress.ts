import { printable, shorten } from '../core/text.js';
import { errorStyle } from './style.js';

const FRAMES = '⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏';
const REDRAW_MS = 100;
const BAR_CELLS = 20;
const MOST_LINES = 8;

/** Progress lines on stderr, at a terminal only. Work that is over within a moment never shows. */
export class Progress {
  readonly #lines = new Map<string, string>();
  #timer: NodeJS.Timeout | undefined;
  #drawn = 0;
  #frame = 0;
  #isHidden = false;

  set(subject: string, text: string | undefined, fraction?: number): void {
    if (!process.stderr.isTTY || process.env.TERM === 'dumb') return;
    if (text === undefined) this.#lines.delete(subject);
    else this.#lines.set(subject, `${bar(fraction)}${printable(subject ? `${subject}: ${text}` : text)}`);
    if (this.#lines.size > 0) this.#timer ??= setInterval(() => this.#draw(), REDRAW_MS).unref();
    else this.stop();
  }

  /** Takes the lines off the screen until the next redraw, so that something else can print. */
  erase(): void {
    if (this.#drawn > 0) process.stderr.write(`\x1b[${this.#drawn}F\x1b[J`);
    this.#drawn = 0;
  }

  /** Keeps the lines away while a prompt has the terminal. */
  async hidden<T>(work: () => Promise<T>): Promise<T> {
    this.erase();
    this.#isHidden = true;
    try {
      return await work();
    } finally {
      this.#isHidden = false;
    }
  }

  stop(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
    this.#lines.clear();
    this.erase();
  }

  #draw(): void {
    if (this.#isHidden) return;
    const spinner = errorStyle.cyan(FRAMES[this.#frame++ % FRAMES.length]);
    const width = (process.stderr.columns || 80) - 3;
    const lines = [...this.#lines.values()].slice(0, MOST_LINES).map((line) => `${spinner} ${shorten(line, width)}\n`);
    this.erase();
    process.stderr.write(lines.join(''));
    this.#drawn = lines.length;
  }
}

function bar(fraction: number | undefined): string {
  if (fraction === undefined) return '';
  const share = Math.min(1, Math.max(0, fraction));
  const cells = '█'.repeat(Math.round(share * BAR_CELLS)).padEnd(BAR_CELLS, '░');
  return `${cells} ${String(Math.round(share * 100)).padStart(3)}% `;
}
