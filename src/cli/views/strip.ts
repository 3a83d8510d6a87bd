import { channelsOf, type Frame } from '../../protocols/pixels/frame.js';
import { style } from '../style.js';
import { shade } from './lamp.js';

/** A strip on one line. One that is longer than the terminal is thinned out. */
export function stripLine(frame: Frame): string {
  const rgb = channelsOf(frame, 'rgb');
  const pixels = rgb.length / 3;
  const cells = Math.min(pixels, (process.stdout.columns || 80) - 2);
  const cell = (_: unknown, index: number): string => {
    const at = Math.floor((index * pixels) / cells) * 3;
    const [r = 0, g = 0, b = 0] = rgb.subarray(at, at + 3);
    const peak = Math.max(r, g, b);
    return style.level > 0 && peak > 0 ? style.rgb(r, g, b)('█') : shade(peak / 2.55);
  };
  return Array.from({ length: cells }, cell).join('');
}
