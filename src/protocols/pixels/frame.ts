export const PIXEL_PROTOCOLS = ['e131', 'wled', 'adalight', 'ddp'] as const;
export type PixelProtocol = (typeof PIXEL_PROTOCOLS)[number];

export const CHANNEL_LAYOUTS = ['rgb', 'rgbw', 'mono'] as const;
export type ChannelLayout = (typeof CHANNEL_LAYOUTS)[number];

export const BYTES_PER_PIXEL: Record<ChannelLayout, number> = { mono: 1, rgb: 3, rgbw: 4 };

/** The colours of a strip: red, green, blue and white, a byte each, for every pixel. */
export type Frame = Uint8Array;

export const newFrame = (pixels: number): Frame => new Uint8Array(pixels * 4);

/** A frame's bytes in a strip's channel layout. Without a white channel, white goes into the colours. */
export function channelsOf(frame: Frame, layout: ChannelLayout): Uint8Array {
  if (layout === 'rgbw') return frame;
  const channels = new Uint8Array((frame.length / 4) * BYTES_PER_PIXEL[layout]);
  for (let from = 0, to = 0; from < frame.length; from += 4) {
    const white = frame[from + 3] ?? 0;
    const red = Math.max(white, frame[from] ?? 0);
    const green = Math.max(white, frame[from + 1] ?? 0);
    const blue = Math.max(white, frame[from + 2] ?? 0);
    if (layout === 'mono') channels[to++] = Math.max(red, green, blue);
    else {
      channels[to++] = red;
      channels[to++] = green;
      channels[to++] = blue;
    }
  }
  return channels;
}

/** Cuts bytes into pieces of at most `size`. */
export function inPieces(bytes: Uint8Array, size: number): Uint8Array[] {
  return Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) => bytes.subarray(at * size, (at + 1) * size));
}
