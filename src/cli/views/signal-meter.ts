import type { Stamped } from '../../core/events.js';
import { printable, shorten } from '../../core/text.js';
import type { FindLine, Fix } from '../../services/proximity/find.js';
import { clock, describeNotice } from '../output.js';
import { style } from '../style.js';
import { distanceText } from './station.js';

const CELLS = 40;
const SPARKS = '▁▂▃▄▅▆▇█';
const [WEAKEST, STRONGEST] = [-95, -15];
const REDRAW_MS = 50;
const HISTORY_STEP_MS = 500;
const [WRAP_OFF, WRAP_ON] = ['\x1b[?7l', '\x1b[?7h'];
const TRENDS = { warmer: style.red('▲ warmer'), colder: style.blue('▼ colder'), steady: style.dim('· steady') };

const shareOf = (rssi: number): number => Math.min(1, Math.max(0, (rssi - WEAKEST) / (STRONGEST - WEAKEST)));
const verdictOf = ({ zone, distanceMetres, trend }: Fix): string =>
  `${zone.padEnd(8)}  ${distanceText(distanceMetres).padEnd(6)}  ${TRENDS[trend]}`;

/** Whether a reading is from the sensor that the beep and the meter follow. */
export function isFromNearest({ device, nearest }: Stamped<Fix>): boolean {
  return nearest === undefined || nearest === device;
}

/** One reading as a line of a log. */
export function fixText(fix: Stamped<Fix>): string {
  const sensor = fix.device === undefined ? '' : `  ${fix.device}${fix.nearest === fix.device ? ' (nearest)' : ''}`;
  return `${clock(fix.time)}  ${fix.rssi} dBm, smoothed ${fix.smoothed.toFixed(1)}  ${verdictOf(fix)}${sensor}`;
}

/** A few lines at a terminal that are drawn over as the search goes on. */
export class SignalMeter {
  readonly #target: string;
  readonly #history: number[] = [];
  #historyAt = Number.NEGATIVE_INFINITY;
  #fix: Stamped<Fix> | undefined;
  #status = 'Listening…';
  #isLost = false;
  #drawnLines = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(target: string) {
    this.#target = printable(target);
  }

  async show(lines: AsyncIterable<FindLine>): Promise<void> {
    this.#drawSoon();
    try {
      for await (const line of lines) {
        this.#take(line);
        this.#drawSoon();
      }
    } finally {
      clearTimeout(this.#timer);
      if (this.#timer && this.#fix) this.#draw();
    }
  }

  #take(line: FindLine): void {
    if (line.type !== 'reading') {
      const isSignal = line.type === 'lost' && line.mac !== undefined;
      this.#isLost ||= isSignal;
      this.#status = isSignal ? `Signal lost. ${line.error.message}` : describeNotice(line);
    } else if (isFromNearest(line)) {
      this.#fix = line;
      this.#isLost = false;
      this.#status = line.nearest === undefined ? '' : `Nearest sensor: ${line.nearest}`;
      this.#remember(line);
    }
  }

  #remember({ time, smoothed }: Stamped<Fix>): void {
    const at = Date.parse(time);
    if (Math.abs(at - this.#historyAt) < HISTORY_STEP_MS) return;
    this.#historyAt = at;
    if (this.#history.push(smoothed) > CELLS) this.#history.shift();
  }

  #drawSoon(): void {
    this.#timer ??= setTimeout(() => this.#draw(), REDRAW_MS);
  }

  #draw(): void {
    this.#timer = undefined;
    const status = shorten(printable(this.#status), (process.stdout.columns || 80) - 1);
    const lines = [style.bold(this.#target), ...this.#gauge(), this.#isLost ? style.yellow(status) : status];
    const erase = this.#drawnLines > 0 ? `\x1b[${this.#drawnLines}F\x1b[J` : '';
    process.stdout.write(`${erase}${WRAP_OFF}${lines.join('\n')}${WRAP_ON}\n`);
    this.#drawnLines = lines.length;
  }

  #gauge(): string[] {
    const fix = this.#fix;
    if (!fix) return [];
    const bar = '█'.repeat(Math.round(shareOf(fix.smoothed) * CELLS)).padEnd(CELLS, '░');
    const sparks = this.#history.map((rssi) => SPARKS[Math.round(shareOf(rssi) * (SPARKS.length - 1))]).join('');
    const paint = this.#isLost ? style.dim : style.green;
    return [`${paint(bar)} ${Math.round(fix.smoothed)} dBm  ${verdictOf(fix)}`, style.dim(sparks)];
  }
}
