import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { VentilationUnit } from '../../../src/demo/comfoair/unit.js';
import { METRICS } from '../../../src/drivers/capabilities/ventilation-metrics.js';
import vectors from '../../fixtures/comfoair.json' with { type: 'json' };
import type { Firmware } from '../../support/firmware.js';

/** Each metric's PDO and its length in bytes, taken from the recorded frames where there is one. */
const PDOS = new Map<string, [pdo: number, bytes: number]>([
  ...vectors.decode
    .filter((vector) => vector.expect)
    .map(({ frame, expect }) => [expect.metric, [Number.parseInt(frame, 16) >> 14, (frame.length - 9) / 2]]),
  ['supply_only', [70, 1]],
  ['extract_only', [71, 1]],
  ['pre_heater_power_ytd', [144, 2]],
  ['pre_heater_power_since_start', [145, 2]],
  ['pre_heater_power_current', [146, 2]],
  ['heating_season', [210, 1]],
  ['cooling_season', [211, 1]],
]);

const CODES = {
  away_indicator: { true: 7, false: 1 },
  operating_mode: { auto: 0xff, limited_manual: 1, unlimited_manual: 5, boost: 6, away: 11 },
  bypass_activation_mode: { auto: 0, activated: 1, deactivated: 2 },
  temp_profile: { auto: 0, cold: 1, warm: 2 },
};

/** By subunit and timer, in hex. */
const TIMERS = {
  '0101': 'level',
  '0106': 'boost',
  '010b': 'away',
  '0201': 'bypass',
  '0301': 'profile',
  '0601': 'supplyOnly',
  '0701': 'extractOnly',
  '0801': 'manual',
};

const MULTI = 0x4000;
const ERROR = 0x8000;

const frameText = (id: number, data: Buffer) => `${id.toString(16).padStart(8, '0')}#${data.toString('hex')}`;

function pdoFrame(name: string, value) {
  const [pdo, bytes] = PDOS.get(name);
  const raw = CODES[name]?.[value] ?? (METRICS[name].unit === '°C' ? Math.round(value * 10) : Number(value ?? -1));
  const data = Buffer.alloc(4);
  data.writeInt32LE(raw);
  return frameText((pdo << 14) | 0x41, data.subarray(0, bytes));
}

/** The virtual unit on the CAN bus of a host build. */
export class CanUnit {
  readonly unit = new VentilationUnit();
  /** Every frame of the bridge's messages, but for its error queries. */
  readonly commandFrames: string[] = [];
  behaviour: 'obeys' | 'ignores' | 'refuses' | 'is off' = 'obeys';
  /** A metric whose frames come half a second late. */
  laggard: string | undefined;
  #outgoing = ['10000001#'];
  #pieces: Buffer[] = [];

  constructor(firmware: Firmware) {
    this.unit.onChange(({ name, value }) => this.#report(name, value));
    const ended = new AbortController();
    onTestFinished(() => ended.abort());
    void this.#relay(firmware, ended.signal);
  }

  async #relay(firmware: Firmware, signal: AbortSignal) {
    for (let seq = 0; !signal.aborted; await sleep(5)) {
      for (const entry of await firmware.trace('can', seq).catch(() => [])) {
        seq = entry.seq;
        if (this.behaviour !== 'is off') this.#receive(entry.value);
      }
      const frames = this.#outgoing.splice(0);
      if (frames.length > 0) await firmware.post('/board/can', frames).catch(() => {});
    }
  }

  #report(name: string, value) {
    const send = () => this.#outgoing.push(pdoFrame(name, value));
    if (name === this.laggard) setTimeout(send, 500);
    else send();
  }

  #receive(frame: string) {
    const id = Number.parseInt(frame, 16);
    if (frame.endsWith('#R')) {
      const [name] = [...PDOS].find(([, [pdo]]) => pdo === id >> 14);
      this.#report(name, this.unit.values[name]);
      return;
    }
    const data = Buffer.from(frame.slice(9), 'hex');
    const replyId = (id & 0x1f060000) | ((id & 0x3f) << 6) | 1;
    if (frame.endsWith('#800301')) return this.#listErrors(replyId);
    this.commandFrames.push(frame);
    this.#pieces.push(id & MULTI ? data.subarray(1) : data);
    if (id & MULTI && !(data[0] & 0x80)) return;

    const message = Buffer.concat(this.#pieces.splice(0));
    if (this.behaviour === 'obeys') this.#obey(message);
    const refuses = this.behaviour === 'refuses';
    this.#outgoing.push(frameText(refuses ? replyId | ERROR : replyId, Buffer.from(refuses ? [30] : [])));
  }

  #obey(message: Buffer) {
    const timer = TIMERS[message.toString('hex', 2, 4)];
    if (message[0] === 0x85) this.unit.stop(timer);
    if (message[0] !== 0x84) return;
    const seconds = message.readInt32LE(8);
    this.unit.start(timer, message[12], seconds === -1 ? undefined : seconds);
  }

  #listErrors(replyId: number) {
    const bits = Buffer.alloc(32);
    for (const code of this.unit.errors) bits[code >> 3] |= 1 << (code & 7);
    for (let piece = 0; piece < 5; piece++) {
      const data = Buffer.from([piece === 4 ? 0x84 : piece, ...bits.subarray(piece * 7, piece * 7 + 7)]);
      this.#outgoing.push(frameText(replyId | MULTI, data));
    }
  }
}
