import { inPieces } from './frame.js';

export const DDP_PORT = 4048;

const HEADER_BYTES = 10;
/** A whole number of pixels in either layout. */
const MOST_DATA_BYTES = 1440;
const VERSION_1 = 0x40;
/** Marks the last datagram of a frame, at which the receiver shows it. */
const PUSH = 0x01;
/** Each with eight bits a channel. */
const DATA_TYPE = { rgb: 0x0b, rgbw: 0x1b };
const DEFAULT_DISPLAY = 1;
const LAST_SEQUENCE = 15;

/** Makes the datagrams of the Distributed Display Protocol, and numbers them. */
export class DdpSource {
  readonly #layout: keyof typeof DATA_TYPE;
  #sequence = 0;

  constructor(layout: keyof typeof DATA_TYPE) {
    this.#layout = layout;
  }

  packets(channels: Uint8Array): Buffer[] {
    return inPieces(channels, MOST_DATA_BYTES).map((data, index, all) => {
      // 0 would mean that the datagrams are not numbered.
      this.#sequence = (this.#sequence % LAST_SEQUENCE) + 1;
      const flags = VERSION_1 | (index === all.length - 1 ? PUSH : 0);
      const header = Buffer.alloc(HEADER_BYTES);
      header.set([flags, this.#sequence, DATA_TYPE[this.#layout], DEFAULT_DISPLAY]);
      header.writeUInt32BE(index * MOST_DATA_BYTES, 4);
      header.writeUInt16BE(data.length, 8);
      return Buffer.concat([header, data]);
    });
  }
}
