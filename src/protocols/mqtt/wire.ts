import { Duplex } from 'node:stream';
import { LIMITS } from '../../core/limits.js';

const PUBLISH = 3;
const ACKNOWLEDGEMENTS = [undefined, 0x40, 0x50];
/** The most that a topic with its length and a packet id can take. */
const HEAD_BYTES = 2 + 65_535 + 2;
const LARGEST_PACKET = LIMITS.documentBytes + HEAD_BYTES;

type Done = (error?: Error | null) => void;

/** Reads MQTT's variable-length integer, and says where it ends. Undefined while it is incomplete. */
function readLength(data: Buffer, start: number): { value: number; end: number } | undefined {
  let value = 0;
  for (let at = start; at < data.length; at++) {
    const byte = data[at] as number;
    value += (byte & 0x7f) << (7 * (at - start));
    if (byte < 0x80 || at === start + 3) return { value, end: at + 1 };
  }
  return undefined;
}

/**
 * Sits between the socket and mqtt.js, and follows the packet boundaries. It discards a message over the size limit
 * as it arrives, where mqtt.js would buffer all of it.
 */
export class Wire extends Duplex {
  onTooLarge: (topic: string) => void = () => {};
  readonly #socket: Duplex;
  #held: Buffer[] = [];
  /** How many more bytes must come before what is held is worth another look. */
  #missing = 0;
  /** What is left of a packet that is being passed on, or discarded. */
  #rest = 0;
  #isDiscarding = false;

  constructor(socket: Duplex) {
    super();
    this.#socket = socket;
    // mqtt.js gets a moment for the last packets, which may say why the broker hung up.
    const end = (error?: Error): unknown => setImmediate(() => this.destroy(error));
    socket.on('data', (chunk: Buffer) => this.#receive(chunk));
    socket.on('error', end).on('end', end);
    socket.on('close', () => end());
  }

  override _read(): void {
    this.#socket.resume();
  }

  override _writev(pieces: { chunk: Buffer }[], done: Done): void {
    this.#socket.write(Buffer.concat(pieces.map(({ chunk }) => chunk)), () => done());
  }

  override _final(done: Done): void {
    this.#socket.end(() => done());
  }

  override _destroy(error: Error | null, done: Done): void {
    this.#socket.destroy();
    done(error);
  }

  #receive(chunk: Buffer): void {
    this.#held.push(chunk);
    this.#missing -= chunk.length;
    if (this.#missing > 0) return;
    const data = this.#held.length === 1 ? chunk : Buffer.concat(this.#held);
    let at = 0;
    while (at < data.length && this.#missing <= 0 && !this.destroyed) {
      at = this.#rest > 0 ? this.#continuePacket(data, at) : this.#beginPacket(data, at);
    }
    this.#held = at < data.length ? [data.subarray(at)] : [];
  }

  #continuePacket(data: Buffer, at: number): number {
    const end = Math.min(data.length, at + this.#rest);
    this.#rest -= end - at;
    if (!this.#isDiscarding && !this.push(data.subarray(at, end))) this.#socket.pause();
    return end;
  }

  /** Decides what happens to the packet at `at`, and returns the position to continue from. */
  #beginPacket(data: Buffer, at: number): number {
    const first = data[at] as number;
    const length = readLength(data, at + 1);
    if (!length) {
      this.#missing = 1;
      return at;
    }
    const end = length.end + length.value;
    const isTooLarge = length.value > LARGEST_PACKET;
    if (isTooLarge && first >> 4 !== PUBLISH) this.destroy(new Error('not MQTT'));
    else if (isTooLarge) {
      this.#missing = length.end + HEAD_BYTES - data.length;
      if (this.#missing > 0) return at;
      this.#discard(data, length.end, (first >> 1) & 3);
    }
    this.#isDiscarding = isTooLarge;
    this.#rest = end - at;
    return at;
  }

  /** The message is still acknowledged, or the broker would hold the next ones back. */
  #discard(data: Buffer, start: number, qos: number): void {
    const topicEnd = start + 2 + data.readUInt16BE(start);
    const acknowledgement = ACKNOWLEDGEMENTS[qos];
    if (acknowledgement) this.write(Buffer.from([acknowledgement, 2, ...data.subarray(topicEnd, topicEnd + 2)]));
    this.onTooLarge(data.toString('utf8', start + 2, topicEnd));
  }
}
