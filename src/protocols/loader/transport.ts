/// <reference types="w3c-web-serial" />
import { ESPError, Transport } from 'esptool-js';
import { onAbort, within } from '../../core/async.js';
import { Queue } from '../../core/queue.js';
import { trace } from '../../core/trace.js';
import type { SerialLine } from '../serial/line.js';
import type { Port } from '../serial/ports.js';
import { encodeSlip, SlipDecoder } from './slip.js';

const SYNC_MS = 100;
/** Only a sync is worth giving up on quickly, since it is repeated. The library's other short waits fail under load. */
const SHORTEST_WAIT_MS = 1000;
const UNSUPPORTED_COMMAND = 5;
const UNSUPPORTED_REPEATS = 7;
const REPEAT_WAIT_MS = 200;
const RECEIVED_CHARACTERS = 2000;

/**
 * Carries esptool-js's packets over a {@link SerialLine}. The library's own transport polls on a timer, copies each
 * reply once per byte, prints to stdout, and hangs when the port is lost.
 */
export class LineTransport extends Transport {
  /** The end of the board's output, to diagnose why it does not answer. */
  received = '';
  readonly #line: SerialLine;
  readonly #signal: AbortSignal;
  readonly #frames = new Queue<Buffer>();
  readonly #stopListening: () => void;
  #lastFrame: Buffer | undefined;

  constructor(line: SerialLine, { usbId }: Port, signal: AbortSignal) {
    const [usbVendorId, usbProductId] = usbId?.split(':').map((id) => Number.parseInt(id, 16)) ?? [];
    super({ getInfo: () => ({ usbVendorId, usbProductId }) } as SerialPort);
    this.#line = line;
    this.#signal = signal;
    const decoder = new SlipDecoder();
    this.#stopListening = line.onData((chunk) => {
      this.received = (this.received + chunk.toString('latin1')).slice(-RECEIVED_CHARACTERS);
      for (const frame of decoder.push(chunk)) this.#frames.push(frame);
    });
    onAbort(line.gone, () => this.#frames.fail(line.gone.reason));
  }

  /** Leaves the line, still open, to its next user. */
  release(): void {
    this.#stopListening();
  }

  override async connect(baudRate = this.#line.baudRate): Promise<void> {
    await this.changeBaudrate(baudRate);
  }

  /** In place: opening the port again can reset the board. */
  override async changeBaudrate(baudRate: number): Promise<boolean> {
    if (baudRate !== this.#line.baudRate) await this.#line.setBaudRate(baudRate);
    this.baudrate = baudRate;
    return false;
  }

  override async write(packet: Uint8Array): Promise<void> {
    this.#signal.throwIfAborted();
    // Only the header: what follows may be a file with a password in it.
    trace('loader', () => `> ${Buffer.from(packet.subarray(0, 8)).toString('hex')} (${packet.length} bytes)`);
    // Not awaited, so that the wait for the reply also bounds a port that accepts no more.
    this.#line.write(encodeSlip(packet)).catch(() => {});
  }

  override async read(timeoutMs: number): Promise<Uint8Array> {
    const waitMs = timeoutMs <= SYNC_MS ? timeoutMs : Math.max(timeoutMs, SHORTEST_WAIT_MS);
    const frame = await within(waitMs, this.#signal, (signal) => this.#frames.shift(signal));
    if (!frame) throw new ESPError('no answer');
    trace('loader', () => `< ${frame.toString('hex', 0, 8)} (${frame.length} bytes)`);
    this.#lastFrame = frame;
    return frame;
  }

  /** Drops frames until one is exactly `text`, and leaves that one to be read next. */
  async skipTo(text: string, timeoutMs: number): Promise<void> {
    for (;;) {
      const frame = Buffer.from(await this.read(timeoutMs));
      if (frame.toString('latin1') !== text) continue;
      this.flushInput();
      return this.#frames.push(frame);
    }
  }

  override flushInput(): void {
    this.#frames.drain();
  }

  /** A ROM sends its "unsupported command" reply eight times, and a late copy would fail the next command. */
  override async drainInput(): Promise<void> {
    const repeats = this.#lastFrame?.[9] === UNSUPPORTED_COMMAND ? UNSUPPORTED_REPEATS : 0;
    for (let count = 0; count < repeats; count++) {
      if (!(await within(REPEAT_WAIT_MS, this.#signal, (signal) => this.#frames.shift(signal)))) break;
    }
    this.flushInput();
  }

  override async setSignals(dtr?: boolean, rts?: boolean): Promise<void> {
    this.#signal.throwIfAborted();
    await this.#line.setLines({ dtr, rts });
  }

  override setDTR(state: boolean): Promise<void> {
    return this.setSignals(state, undefined);
  }

  override setRTS(state: boolean): Promise<void> {
    return this.setSignals(undefined, state);
  }

  override trace(message: string): void {
    trace('loader', () => message);
  }

  override async readLoop(): Promise<void> {}

  override async disconnect(): Promise<void> {}
}
