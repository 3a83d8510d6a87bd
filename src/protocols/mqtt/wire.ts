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
 * as it arrives. It can also deliver QoS 0 messages itself, several times faster than mqtt.js does: a broker silently
 * drops what a subscriber is too slow to take.
 */
export class Wire extends Duplex {
  /** When set, gets the QoS 0 messages in place of mqtt.js. */
  shortcut: ((topic: string, payload: Buffer, retain: boolean) => void) | undefined;
  onTooLarge: (topic: string) => void = () => {};
  readonly #socket: Duplex;
  readonly #hasProperties: boolean;
  #held: Buffer[] = [];
  /** How many more bytes must come before what is held is worth another look. */
  #missing = 0;
  /** What is left of a packet that is being passed on, or discarded. */
  #rest = 0;
  #isDiscarding = false;

  constructor(socket: Duplex, version: number) {
    super();
    this.#socket = socket;
    this.#hasProperties = version === 5;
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

  /** Decides what happens to the packet at `at`, and gives the position to go on from. */
  #beginPacket(data: Buffer, at: number): number {
    const first = data[at] as number;
    const length = readLength(data, at + 1);
    if (!length) {
      this.#missing = 1;
      return at;
    }
    const end = length.end + length.value;
    const isMessage = first >> 4 === PUBLISH;
    const qos = (first >> 1) & 3;
    const isTooLarge = length.value > LARGEST_PACKET;
    const takesShortcut = isMessage && qos === 0 && this.shortcut !== undefined && !isTooLarge;
    if (isTooLarge && !isMessage) this.destroy(new Error('not MQTT'));
    else if (takesShortcut || isTooLarge) {
      this.#missing = (isTooLarge ? length.end + HEAD_BYTES : end) - data.length;
      if (this.#missing > 0) return at;
      if (takesShortcut) return this.#deliver(data, length.end, end, (first & 1) === 1);
      this.#turnAway(data, length.end, qos);
    }
    this.#isDiscarding = isTooLarge;
    this.#rest = end - at;
    return at;
  }

  #deliver(data: Buffer, start: number, end: number, retain: boolean): number {
    const topicEnd = start + 2 + ((data[start] ?? 0) << 8) + (data[start + 1] ?? 0);
    const properties = this.#hasProperties ? readLength(data, topicEnd) : { value: 0, end: topicEnd };
    const payloadStart = properties ? properties.end + properties.value : Number.POSITIVE_INFINITY;
    if (payloadStart > end) this.destroy(new Error('not MQTT'));
    else this.shortcut?.(data.toString('utf8', start + 2, topicEnd), data.subarray(payloadStart, end), retain);
    return end;
  }

  /** The message is still acknowledged, or the broker would hold the next ones back. */
  #turnAway(data: Buffer, start: number, qos: number): void {
    const topicEnd = start + 2 + data.readUInt16BE(start);
    const acknowledgement = ACKNOWLEDGEMENTS[qos];
    if (acknowledgement) this.write(Buffer.from([acknowledgement, 2, ...data.subarray(topicEnd, topicEnd + 2)]));
    this.onTooLarge(data.toString('utf8', start + 2, topicEnd));
  }
}
