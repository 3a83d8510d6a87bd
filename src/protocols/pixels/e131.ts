// E1.31 (sACN) data packets. The npm senders always send all 512 slots, which would blank the rest of a universe that
// other lights share, and cannot mark the end of a stream.
import { randomBytes } from 'node:crypto';
import { BYTES_PER_PIXEL, type ChannelLayout, inPieces } from './frame.js';

export const E131_PORT = 5568;
export const LAST_UNIVERSE = 63_999;

const HEADER_BYTES = 126;
const DEFAULT_PRIORITY = 100;
const STREAM_TERMINATED = 0x40;

/** A pixel never straddles two universes. */
export function pixelsPerUniverse(layout: ChannelLayout): number {
  return Math.floor(512 / BYTES_PER_PIXEL[layout]);
}

export function multicastGroup(universe: number): string {
  return `239.255.${universe >> 8}.${universe & 0xff}`;
}

/** One sender's packets, numbered in sequence. */
export class E131Source {
  readonly #header = Buffer.alloc(HEADER_BYTES);
  readonly #firstUniverse: number;
  readonly #slots: number;
  #sequence = 0;

  constructor(firstUniverse: number, layout: ChannelLayout) {
    this.#firstUniverse = firstUniverse;
    this.#slots = pixelsPerUniverse(layout) * BYTES_PER_PIXEL[layout];
    const header = this.#header;
    header.writeUInt16BE(0x10, 0);
    header.write('ASC-E1.17', 4);
    header.writeUInt32BE(4, 18);
    randomBytes(16).copy(header, 22);
    header.writeUInt32BE(2, 40);
    header.write('espctl', 44);
    header[108] = DEFAULT_PRIORITY;
    header.set([0x02, 0xa1, 0, 0, 0, 1], 117);
  }

  /** One packet for each universe that the channels fill. */
  packets(channels: Uint8Array, isLast = false): { universe: number; packet: Buffer }[] {
    this.#sequence = (this.#sequence + 1) & 0xff;
    return inPieces(channels, this.#slots).map((slots, index) => {
      const universe = this.#firstUniverse + index;
      const packet = Buffer.concat([this.#header, slots]);
      for (const layer of [16, 38, 115]) packet.writeUInt16BE(0x7000 + packet.length - layer, layer);
      packet[111] = this.#sequence;
      packet[112] = isLast ? STREAM_TERMINATED : 0;
      packet.writeUInt16BE(universe, 113);
      packet.writeUInt16BE(slots.length + 1, 123);
      return { universe, packet };
    });
  }
}
