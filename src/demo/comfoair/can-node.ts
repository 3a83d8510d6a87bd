import {
  METRIC_NAMES,
  METRICS,
  type MetricName,
  type MetricValue,
} from '../../drivers/capabilities/ventilation-metrics.js';
import { PDOS } from './pdos.js';
import { type TimerName, VentilationUnit } from './unit.js';

const CODES: Partial<Record<MetricName, Record<string, number>>> = {
  away_indicator: { true: 7, false: 1 },
  operating_mode: { auto: 0xff, limited_manual: 1, unlimited_manual: 5, boost: 6, away: 11 },
  bypass_activation_mode: { auto: 0, activated: 1, deactivated: 2 },
  temp_profile: { auto: 0, cold: 1, warm: 2 },
};

/** By subunit and timer, in hex. */
const TIMERS: Record<string, TimerName> = {
  '0101': 'level',
  '0106': 'boost',
  '010b': 'away',
  '0201': 'bypass',
  '0301': 'profile',
  '0601': 'supplyOnly',
  '0701': 'extractOnly',
  '0801': 'manual',
};

const HEARTBEAT = '10000001#';
export const ERROR_QUERY = '#800301';
const [START_TIMER, STOP_TIMER] = [0x84, 0x85];
/** Flags in a frame's id, and in the first byte of a piece of a long message. */
const [MULTI_FRAME, REFUSED, LAST_PIECE] = [0x4000, 0x8000, 0x80];

const formatFrame = (id: number, data: Buffer): string => `${id.toString(16).padStart(8, '0')}#${data.toString('hex')}`;

/** The simulated unit as a node on a CAN bus. Frames are written as candump writes them: `00104041#02`. */
export class CanNode {
  readonly unit = new VentilationUnit();
  readonly #outgoing = [HEARTBEAT];
  readonly #pieces: Buffer[] = [];

  constructor() {
    this.unit.onChange(({ name, value }) => this.report(name, value));
  }

  /** The frames that it has sent since the last call. */
  takeFrames(): string[] {
    return this.#outgoing.splice(0);
  }

  receive(frame: string): void {
    const id = Number.parseInt(frame, 16);
    const replyId = (id & 0x1f060000) | ((id & 0x3f) << 6) | 1;
    if (frame.endsWith('#R')) {
      const name = METRIC_NAMES.find((metric) => PDOS[metric][0] === id >> 14);
      if (name) this.report(name, this.unit.values[name]);
    } else if (frame.endsWith(ERROR_QUERY)) {
      this.#listErrors(replyId);
    } else {
      this.#receivePiece(id, Buffer.from(frame.slice(9), 'hex'), replyId);
    }
  }

  protected report(name: MetricName, value: MetricValue): void {
    const [pdo, bytes] = PDOS[name];
    const scale = METRICS[name].unit === '°C' ? 10 : 1;
    const data = Buffer.alloc(4);
    data.writeInt32LE(CODES[name]?.[String(value)] ?? Math.round(Number(value ?? -1) * scale));
    this.#outgoing.push(formatFrame((pdo << 14) | 0x41, data.subarray(0, bytes)));
  }

  /** Runs a command. Returns the error code with which the unit refuses it, if it does. */
  protected execute(message: Buffer): number | undefined {
    const timer = TIMERS[message.toString('hex', 2, 4)];
    if (timer && message[0] === STOP_TIMER) this.unit.stop(timer);
    if (timer && message[0] === START_TIMER) {
      const seconds = message.readInt32LE(8);
      this.unit.start(timer, message.readUInt8(12), seconds === -1 ? undefined : seconds);
    }
    return undefined;
  }

  #receivePiece(id: number, data: Buffer, replyId: number): void {
    this.#pieces.push(id & MULTI_FRAME ? data.subarray(1) : data);
    if (id & MULTI_FRAME && !(data.readUInt8(0) & LAST_PIECE)) return;
    const code = this.execute(Buffer.concat(this.#pieces.splice(0)));
    const isRefused = code !== undefined;
    this.#outgoing.push(formatFrame(isRefused ? replyId | REFUSED : replyId, Buffer.from(isRefused ? [code] : [])));
  }

  #listErrors(replyId: number): void {
    const bits = Buffer.alloc(32);
    for (const code of this.unit.errors) bits.writeUInt8(bits.readUInt8(code >> 3) | (1 << (code & 7)), code >> 3);
    for (let piece = 0; piece < 5; piece++) {
      const data = Buffer.from([piece === 4 ? piece | LAST_PIECE : piece, ...bits.subarray(piece * 7, piece * 7 + 7)]);
      this.#outgoing.push(formatFrame(replyId | MULTI_FRAME, data));
    }
  }
}
