import { explainTimeout } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { asNumber, type JsonObject } from '../../core/json.js';
import { Queue } from '../../core/queue.js';
import type { OutputState } from '../capabilities/outputs.js';
import type { DeviceContext } from '../context.js';
import { oxrsOf } from './client.js';
import { listenTo } from './events.js';
import { type IoBoard, ioBoardOf } from './io-board.js';
import { OUTPUT_TYPES } from './output-types.js';

const DEFAULT_TIMER_SECONDS = 60;
/** The firmware keeps a timer's seconds in 16 bits. */
const TIMER_MODULUS = 65_536;
export const WITHOUT_BROKER = 'This firmware reports its outputs only through a broker, and has none.';

/** The outputs of a stock board. It answers no command, but publishes an event for each change and each query. */
export class OutputBank {
  readonly board: IoBoard;
  /** False without a broker, where no event arrives. */
  readonly reports: boolean;
  readonly #context: DeviceContext;
  readonly #events = new Queue<JsonObject>();

  static async open(context: DeviceContext, signal: AbortSignal): Promise<OutputBank> {
    const bank = new OutputBank(context, await context.shared(ioBoardOf));
    if (bank.reports) await listenTo(context, 'status', (event) => bank.#events.push(event), signal);
    return bank;
  }

  private constructor(context: DeviceContext, board: IoBoard) {
    this.#context = context;
    this.board = board;
    this.reports = context.device.routes.mqtt !== undefined;
  }

  async read(index: number, signal: AbortSignal): Promise<OutputState> {
    if (!this.reports) return { ...this.#describe(index, {}), whyUnknown: WITHOUT_BROKER };
    await this.send([{ index, command: 'query' }], signal);
    const silence = (): EspctlError =>
      new EspctlError('TIMEOUT', `Output ${index} did not report.`, { hint: 'Check that its board is connected.' });
    return explainTimeout(this.next([index], signal), silence);
  }

  /** Discards earlier events, so that none is mistaken for the answer. */
  send(entries: JsonObject[], signal: AbortSignal): Promise<void> {
    this.#events.drain();
    return this.#context.shared(oxrsOf).command({ outputs: entries }, signal);
  }

  /** The next report of one of these outputs; with `state`, the next that has this state. */
  async next(indexes: number[], signal: AbortSignal, state?: 'on' | 'off'): Promise<OutputState> {
    for (;;) {
      const event = await this.#events.shift(signal);
      const index = asNumber(event.index) ?? 0;
      const output = indexes.includes(index) ? this.#describe(index, event) : undefined;
      if (output && output.state !== 'unknown' && output.state === (state ?? output.state)) return output;
    }
  }

  /** The type in an event is the one in force, which a message on `conf` may have changed since it was stored. */
  #describe(index: number, event: JsonObject): OutputState {
    const entry = this.board.entry('outputs', index);
    const type = OUTPUT_TYPES.find((name) => name === (event.type ?? entry.type)) ?? 'relay';
    const seconds = asNumber(entry.timerSeconds) ?? (this.board.stored && DEFAULT_TIMER_SECONDS);
    // An interlock is one-way here, but an output that another names is not free either.
    const namedBy = this.board
      .entries('outputs')
      .find((other) => other.index !== index && other.interlockIndex === index);
    const partner = [entry.interlockIndex, namedBy?.index].map(asNumber).find((other) => other && other !== index);
    return {
      index,
      state: event.event === 'on' || event.event === 'off' ? event.event : 'unknown',
      type,
      ...(type === 'timer' && seconds !== undefined && { timerSeconds: seconds % TIMER_MODULUS }),
      ...(partner !== undefined && { interlockIndex: partner }),
    };
  }
}

/** Use it as `context.shared(outputBankOf)`. */
export const outputBankOf = OutputBank.open;
