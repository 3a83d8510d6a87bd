import { inPieces } from './frame.js';

export const WLED_PORT = 21_324;
/** What fits one datagram. Only RGB has a form for longer strips. */
export const MOST_WLED_PIXELS = { rgb: 490, rgbw: 367 };

const PROTOCOL = { rgb: 2, rgbw: 3, rgbFromIndex: 4 };
const PIXELS_FROM_INDEX = 489;

/** WLED's realtime datagrams. The strip resumes its own effect `holdSeconds` after the last one. */
export function wledPackets(channels: Uint8Array, layout: 'rgb' | 'rgbw', holdSeconds: number): Buffer[] {
  if (layout === 'rgbw' || channels.length <= MOST_WLED_PIXELS.rgb * 3) {
    return [Buffer.concat([Buffer.of(PROTOCOL[layout], holdSeconds), channels])];
  }
  return inPieces(channels, PIXELS_FROM_INDEX * 3).map((piece, index) => {
    const first = index * PIXELS_FROM_INDEX;
    return Buffer.concat([Buffer.of(PROTOCOL.rgbFromIndex, holdSeconds, first >> 8, first & 0xff), piece]);
  });
}
