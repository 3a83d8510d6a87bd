import { style } from '../style.js';

const SHADES = '·░▒▓█';
const LAMP_CELLS = 4;
const TRAIL_CELLS = 48;

/** One character for a brightness in percent. */
export function shade(level: number): string {
  const cell = SHADES[Math.ceil((level / 100) * (SHADES.length - 1))] ?? '';
  return level > 0 ? style.yellow(cell) : style.dim(cell);
}

/** Draws a lamp on one line of the terminal, with a trail of what it has shown. */
export class Lamp {
  readonly #label: string;
  readonly trail: number[] = [];

  constructor(label: string) {
    this.#label = label;
  }

  /** The text that redraws the line. */
  frame(level: number): string {
    if (this.trail.push(level) > TRAIL_CELLS) this.trail.shift();
    return `\r  ${this.#label} [${shade(level).repeat(LAMP_CELLS)}]  ${this.trail.map(shade).join('')}\x1b[K`;
  }
}
