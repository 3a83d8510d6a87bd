const END = 0xc0;
const ESCAPE = 0xdb;
const ESCAPED_END = 0xdc;
const ESCAPED_ESCAPE = 0xdd;
/** More than any reply of a loader, so that noise cannot pile up. */
const LONGEST_FRAME = 0x2000;

export function encodeSlip(packet: Uint8Array): Buffer {
  const frame = Buffer.allocUnsafe(packet.length * 2 + 2);
  let length = 0;
  frame[length++] = END;
  for (let at = 0; at < packet.length; at++) {
    const byte = packet[at] as number;
    if (byte === END || byte === ESCAPE) {
      frame[length++] = ESCAPE;
      frame[length++] = byte === END ? ESCAPED_END : ESCAPED_ESCAPE;
    } else frame[length++] = byte;
  }
  frame[length++] = END;
  return frame.subarray(0, length);
}

/** Returns whatever is between two END bytes. Noise comes out as a frame too, which readers ignore. */
export class SlipDecoder {
  readonly #frame = Buffer.allocUnsafe(LONGEST_FRAME);
  #length = 0;
  #isEscaped = false;

  push(chunk: Buffer): Buffer[] {
    const frames: Buffer[] = [];
    for (const byte of chunk) {
      if (byte === END) {
        if (this.#length > 0) frames.push(Buffer.from(this.#frame.subarray(0, this.#length)));
        this.#length = 0;
      } else if (byte !== ESCAPE && this.#length < LONGEST_FRAME) {
        this.#frame[this.#length++] = this.#isEscaped ? (byte === ESCAPED_END ? END : ESCAPE) : byte;
      }
      this.#isEscaped = byte === ESCAPE;
    }
    return frames;
  }
}
