const START = 0x01;
const VERSION = 0x01;
const TEXT_START = 0x02;
const TEXT_END = 0x03;
const END = 0x04;
const HEADER_BYTES = 8;
const FOOTER_BYTES = 4;
const LONGEST_PAYLOAD = 1023;
const PING = 0;
const MESSAGE = 1;

/** One frame of muwerk's serial link. A ping's `clock` is its sender's seconds in base 15, which nobody reads. */
export type Frame = { kind: 'ping'; clock: string; node: string } | { kind: 'message'; topic: string; text: string };

function checksumOf(bytes: Buffer): number {
  return bytes.reduce((sum, byte) => sum ^ byte, 0);
}

/** Returns undefined for what a board would drop or misread: a frame that is too long, or text with a NUL in it. */
export function encodeFrame(frame: Frame, blockNumber: number): Buffer | undefined {
  const fields = frame.kind === 'ping' ? [frame.clock, frame.node] : [frame.topic, frame.text];
  const payload = Buffer.from(`${fields.join('\0')}\0`);
  if (payload.length > LONGEST_PAYLOAD || fields.some((field) => field.includes('\0'))) return undefined;
  const kind = frame.kind === 'ping' ? PING : MESSAGE;
  const header = Buffer.of(VERSION, blockNumber, kind, payload.length >> 8, payload.length, TEXT_START, 0);
  const summed = Buffer.concat([header, payload, Buffer.of(TEXT_END, 0)]);
  return Buffer.concat([Buffer.of(START), summed, Buffer.of(checksumOf(summed), END)]);
}

/** Finds frames in a stream. Unlike a board it looks back after a bad one, so a stray byte costs no good frame. */
export class FrameReader {
  #pending = Buffer.alloc(0);

  /** Returns `damaged` for a frame with a valid header and an invalid end. */
  push(chunk: Buffer): (Frame | 'damaged')[] {
    const found: (Frame | 'damaged')[] = [];
    let bytes = Buffer.concat([this.#pending, chunk]);
    for (;;) {
      bytes = bytes.subarray(bytes.includes(START) ? bytes.indexOf(START) : bytes.length);
      if (bytes.length < HEADER_BYTES) break;
      const length = frameLength(bytes);
      if (length !== undefined && bytes.length < length) break;
      const frame = length === undefined ? undefined : decodeFrame(bytes.subarray(0, length));
      if (length !== undefined) found.push(frame ?? 'damaged');
      bytes = bytes.subarray(frame ? length : 1);
    }
    this.#pending = bytes;
    return found;
  }
}

function frameLength(header: Buffer): number | undefined {
  const payloadBytes = header.readUInt16BE(4);
  const isHeader = header[1] === VERSION && header[6] === TEXT_START && header[7] === 0;
  return isHeader && payloadBytes <= LONGEST_PAYLOAD ? HEADER_BYTES + payloadBytes + FOOTER_BYTES : undefined;
}

function decodeFrame(bytes: Buffer): Frame | undefined {
  const isWhole = bytes.at(-4) === TEXT_END && bytes.at(-1) === END;
  if (!isWhole || bytes.at(-2) !== checksumOf(bytes.subarray(1, -2))) return undefined;
  const [first = '', second = ''] = bytes.toString('utf8', HEADER_BYTES, bytes.length - FOOTER_BYTES).split('\0');
  if (bytes[3] === PING) return { kind: 'ping', clock: first, node: second };
  return bytes[3] === MESSAGE ? { kind: 'message', topic: first, text: second } : undefined;
}
