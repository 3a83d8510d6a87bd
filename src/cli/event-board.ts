import { isNotice, type Stamped } from '../core/events.js';
import { count, printable, shorten } from '../core/text.js';
import type { DeviceEvent } from '../drivers/capabilities/events.js';
import type { Line } from '../runtime/follow.js';
import { subjectOf } from '../services/watch/watch.js';
import { clock, describeNotice, Output } from './output.js';
import { printableCopy, style } from './style.js';
import { columns } from './table.js';
import { valueText } from './views/event.js';

const REDRAW_MS = 100;
const MOST_ROWS_KEPT = 1000;
const WIDEST_NAME = 32;
/** The head, the summary, and the line that the cursor is on. */
const OTHER_LINES = 3;
const [NO_WRAP, WRAP] = ['\x1b[?7l', '\x1b[?7h'];

const placeOf = (event: Stamped<DeviceEvent>): string => `${event.device} ${subjectOf(event)}`;

/** Output that can keep a table of the latest values at the foot of the terminal. Warnings scroll away above it. */
export class EventBoard extends Output {
  /** From the one that was heard longest ago to the latest. */
  readonly #latest = new Map<string, Stamped<DeviceEvent>>();
  readonly #lost = new Set<string | undefined>();
  #events = 0;
  #drawn = 0;
  #isStale = true;

  async show(lines: AsyncIterable<Line<DeviceEvent>>): Promise<void> {
    const timer = setInterval(() => this.#isStale && this.#draw(), REDRAW_MS);
    try {
      for await (const line of lines) this.#take(line);
    } finally {
      clearInterval(timer);
      if (this.#events > 0) this.#draw();
      else this.#erase();
    }
  }

  override warn(text: string): void {
    this.#erase();
    super.warn(text);
  }

  #take(line: Line<DeviceEvent>): void {
    this.#isStale = true;
    if (isNotice(line)) {
      if (line.type === 'lost') this.#lost.add(line.device);
      if (line.type === 'gap') this.#lost.delete(line.device);
      this.warn(describeNotice(line));
      return;
    }
    this.#events++;
    this.#latest.delete(placeOf(line));
    this.#latest.set(placeOf(line), line);
    const [oldest = ''] = this.#latest.keys();
    if (this.#latest.size > MOST_ROWS_KEPT) this.#latest.delete(oldest);
  }

  #row(event: Stamped<DeviceEvent>): string[] {
    const { device = '', type, name, time, ...reading } = printableCopy(event);
    const value = shorten(valueText(reading), WIDEST_NAME);
    const shown = this.#lost.has(event.device) ? `${style.dim(value)} ${style.red('(lost)')}` : value;
    return [device, style.dim(type), shorten(name, WIDEST_NAME), shown, clock(time)];
  }

  /** Of more values than fit it shows the latest. They are sorted, so that a row keeps its place. */
  #draw(): void {
    const room = Math.max(1, (process.stdout.rows || 24) - OTHER_LINES);
    const shown = [...this.#latest]
      .slice(-room)
      .sort(([one], [other]) => one.localeCompare(other, 'en', { numeric: true }));
    const head = ['DEVICE', 'TYPE', 'NAME', 'VALUE', 'AT'].map((title) => style.bold(title));
    const rows = columns([head, ...shown.map(([, event]) => this.#row(event))]);
    process.stdout.write(`${this.#eraser()}${NO_WRAP}${rows}\n${this.#summary(shown.length)}\n${WRAP}`);
    this.#drawn = shown.length + 2;
    this.#isStale = false;
  }

  #summary(shown: number): string {
    const hidden = this.#latest.size > shown ? ', older values hidden' : '';
    const lost = this.#lost.size > 0 ? style.red(` Lost: ${printable([...this.#lost].slice(0, 20).join(', '))}`) : '';
    return style.dim(`${count(this.#events, 'event')}${hidden}.`) + lost;
  }

  #eraser(): string {
    return this.#drawn > 0 ? `\x1b[${this.#drawn}F\x1b[J` : '';
  }

  #erase(): void {
    if (this.#drawn > 0) process.stdout.write(this.#eraser());
    this.#drawn = 0;
    this.#isStale = true;
  }
}
