import { Flags, type Interfaces } from '@oclif/core';
import { EspctlError } from '../core/errors.js';
import { BYTES_PER_PIXEL, CHANNEL_LAYOUTS } from '../protocols/pixels/frame.js';
import {
  type AnimationName,
  animationSource,
  type Drawing,
  hexFrames,
  MOST_PIXELS,
  parseRange,
  rawFrames,
  readerSource,
} from '../services/stream/sources.js';
import type { StreamRequest } from '../services/stream/stream.js';
import { parsedFlag } from './flags.js';
import { lookFlags } from './light-flags.js';

const USUAL_PIXELS = 60;

/** What to draw, and on how many pixels. */
export const canvasFlags = {
  pixels: Flags.integer({
    description: `The strip's length: by default that of the first frame on stdin, what the device reports, or ${USUAL_PIXELS}.`,
    helpValue: 'N',
    min: 1,
    max: MOST_PIXELS,
  }),
  channels: Flags.option({ options: CHANNEL_LAYOUTS })({
    description: 'The channels of a pixel: by default what the device reports, or rgb.',
  }),
  color: lookFlags.color,
  white: lookFlags.white,
  range: parsedFlag(parseRange, 'FIRST-LAST')({ description: 'Draw on these pixels only, counted from 0.' }),
  raw: Flags.boolean({ description: 'stdin holds bytes, not lines of hex.', dependsOn: ['pixels'] }),
};

/** The frames that `light stream` was asked for: an animation, one colour, or stdin for `-`. */
export async function sourceFrom(
  name: string | undefined,
  flags: Partial<Interfaces.InferredFlags<typeof canvasFlags>>,
  signal: AbortSignal,
): Promise<Drawing & Pick<StreamRequest, 'fitTo'>> {
  const { channels: layout = 'rgb', color, white, range } = flags;
  if (name === '-') {
    if ((range ?? color ?? white) !== undefined) {
      throw new EspctlError('USAGE', 'Frames on stdin take no --range, --color or --white.', {
        hint: 'Each frame starts at pixel 0; put 000000 before it for each pixel that stays dark.',
      });
    }
    const frameBytes = (flags.pixels ?? 0) * BYTES_PER_PIXEL[layout];
    const frames = flags.raw ? rawFrames(process.stdin, frameBytes) : hexFrames(process.stdin, layout);
    return { ...(await readerSource(frames, layout, flags.pixels, signal)), layout };
  }
  if (name === undefined && color === undefined && white === undefined) {
    throw new EspctlError('USAGE', 'Say what to stream.', { hint: 'Give --color, an animation, or - for stdin.' });
  }
  const fitTo: StreamRequest['fitTo'] = (strip) => {
    const pixels = flags.pixels ?? strip.pixels ?? Math.max(USUAL_PIXELS, (range?.[1] ?? 0) + 1);
    const source = animationSource((name ?? 'solid') as AnimationName, { pixels, range, color, white });
    return { source, pixels, layout: flags.channels ?? strip.layout ?? layout };
  };
  return { ...fitTo({}), fitTo };
}
