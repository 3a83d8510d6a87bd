import { abortable } from '../../core/async.js';
import { badInput } from '../../core/errors.js';
import type { Rgb } from '../../core/light-values.js';
import { shorten } from '../../core/text.js';
import { linesOf } from '../../protocols/mqtt/lines.js';
import { BYTES_PER_PIXEL, type ChannelLayout, type Frame, newFrame } from '../../protocols/pixels/frame.js';

export const MOST_PIXELS = 65_536;

/** Returns the frame for a moment of the stream, or undefined when there are no more. It may reuse its buffer. */
export type Source = (seconds: number) => Frame | undefined;

/** Frames, and the strip that they are for. */
export interface Drawing {
  source: Source;
  pixels: number;
  layout: ChannelLayout;
}

/** The part of a strip to draw on, both ends included and counted from 0. The rest stays dark. */
export interface Canvas {
  pixels: number;
  range?: [first: number, last: number];
  color?: Rgb;
  /** In percent. */
  white?: number;
}

const fraction = (value: number): number => value - Math.floor(value);
const triangle = (value: number): number => 1 - Math.abs(2 * fraction(value) - 1);
const scatter = (seed: number): number => fraction(Math.sin(seed * 12.9898) * 43_758.5453);

/** How bright a pixel is, from 0 to 1, by its index among `count` and the time. */
const SHAPES = {
  solid: () => 1,
  breathe: (_index, _count, seconds) => triangle(seconds / 4),
  chase: (index, _count, seconds) => ((index + 3 - (Math.floor(seconds * 10) % 3)) % 3 === 0 ? 1 : 0),
  scan: (index, count, seconds) => Math.max(0, 1 - Math.abs(index - triangle(seconds / 4) * (count - 1)) / 2),
  twinkle: (index, _count, seconds) => Math.max(0, 1 - 4 * fraction(seconds / 4 + scatter(index + 1))),
  wipe(index, count, seconds) {
    const behindFront = fraction(seconds / 4) * 2 * count - index;
    return behindFront > 0 && behindFront <= count ? 1 : 0;
  },
} satisfies Record<string, (index: number, count: number, seconds: number) => number>;

export const ANIMATIONS = ['rainbow', ...Object.keys(SHAPES)] as ('rainbow' | keyof typeof SHAPES)[];
export type AnimationName = (typeof ANIMATIONS)[number];

/** Reads `10-19` or `7`. */
export function parseRange(text: string): [first: number, last: number] {
  const [, first, last = first] = /^(\d+)(?:(?:-|\.\.|:)(\d+))?$/.exec(text.trim()) ?? [];
  if (Number(first) <= Number(last) && Number(last) < MOST_PIXELS) return [Number(first), Number(last)];
  throw badInput(`"${text}" is not a range of pixels.`, 'Write it like 10-19; the first pixel is 0.');
}

export function animationSource(name: AnimationName, { pixels, range, color, white = 0 }: Canvas): Source {
  const [first, last] = range ?? [0, pixels - 1];
  if (last >= pixels) throw badInput(`Pixel ${last} is past the end of ${pixels} pixels.`, 'The first pixel is 0.');
  const count = last - first + 1;
  const frame = newFrame(pixels);
  const { r, g, b } = color ?? (white > 0 ? { r: 0, g: 0, b: 0 } : { r: 255, g: 255, b: 255 });
  const paint = [r, g, b, white * 2.55];
  const hueChannel = (turn: number): number => 255 * Math.min(1, Math.max(0, 2 - 3 * triangle(turn)));
  return (seconds) => {
    for (let index = 0, at = first * 4; index < count; index++, at += 4) {
      if (name === 'rainbow') {
        for (let channel = 0; channel < 3; channel++)
          frame[at + channel] = hueChannel(index / count + seconds / 4 - channel / 3);
      } else {
        const strength = SHAPES[name](index, count, seconds);
        for (let channel = 0; channel < 4; channel++)
          frame[at + channel] = Math.round((paint[channel] ?? 0) * strength);
      }
    }
    return frame;
  };
}

/** One frame a line: `ff0000 00ff00`, or the digits run together. Spaces, commas, `#` and a BOM are ignored. */
export async function* hexFrames(input: AsyncIterable<Buffer>, layout: ChannelLayout): AsyncGenerator<Buffer> {
  const digits = BYTES_PER_PIXEL[layout] * 2;
  let number = 0;
  for await (const line of linesOf(input, MOST_PIXELS * (digits + 4))) {
    number++;
    const text = line.toString();
    if (text.includes('\0'))
      throw badInput('stdin is not UTF-8 text.', 'Save it as UTF-8, or add --raw for bare bytes.');
    if (text.trim().includes('\r')) throw badInput('The lines of stdin end in CR alone.', 'End them in LF or CRLF.');
    const words = text.split(/[\s,;#"]+/).filter(Boolean);
    const bad = words.find((word) => word.length % digits !== 0 || /[^\da-f]/i.test(word));
    if (bad !== undefined) {
      throw badInput(
        `Line ${number} of stdin: "${shorten(bad, 20)}" is not a pixel.`,
        `Give ${digits} hex digits for each.`,
      );
    }
    if (words.length > 0) yield Buffer.from(words.join(''), 'hex');
  }
}

/** Frames of bytes with nothing between them, as `ffmpeg -f rawvideo` writes. */
export async function* rawFrames(input: AsyncIterable<Buffer>, frameBytes: number): AsyncGenerator<Buffer> {
  let rest: Buffer = Buffer.alloc(0);
  for await (const chunk of input) {
    for (rest = Buffer.concat([rest, chunk]); rest.length >= frameBytes; rest = rest.subarray(frameBytes)) {
      yield rest.subarray(0, frameBytes);
    }
  }
  if (rest.length > 0)
    throw badInput(`stdin ends ${rest.length} bytes into a frame.`, 'Check --pixels and --channels.');
}

/**
 * Plays frames from a reader, one a tick; while the reader has no new one, the last is repeated. It waits for the first,
 * which sets the strip's length unless that is known.
 */
export async function readerSource(
  frames: AsyncIterator<Buffer>,
  layout: ChannelLayout,
  knownPixels: number | undefined,
  signal: AbortSignal,
): Promise<{ source: Source; pixels: number }> {
  let next: IteratorResult<Buffer> | undefined = await abortable(frames.next(), signal);
  if (next.done) throw badInput('stdin holds no frame.', 'Give one frame a line, as in "ff0000 00ff00".');
  const width = BYTES_PER_PIXEL[layout];
  const pixels = knownPixels ?? Math.min(MOST_PIXELS, next.value.length / width);
  const frame = newFrame(pixels);
  let failure: unknown;
  const draw = (bytes: Buffer): void => {
    if (bytes.length > pixels * width) {
      throw badInput(
        `A frame on stdin has ${bytes.length / width} pixels, not ${pixels}.`,
        'Give the length with --pixels.',
      );
    }
    frame.fill(0);
    for (const [at, byte] of bytes.entries())
      frame[Math.floor(at / width) * 4 + (layout === 'mono' ? 3 : at % width)] = byte;
  };
  const source: Source = () => {
    if (failure) throw failure;
    if (!next) return frame;
    if (next.done) return undefined;
    draw(next.value);
    next = undefined;
    frames.next().then(
      (result) => (next = result),
      (error: unknown) => (failure = error),
    );
    return frame;
  };
  return { source, pixels };
}
