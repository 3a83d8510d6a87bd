import { FILES } from './files.js';
import type { Parser } from './parser.js';
import { SHELLY } from './shelly.js';
import { TYPED } from './typed.js';
import { WIRE } from './wire.js';

/** Every parser that we wrote, for the suite and for `npm run fuzz`. */
export const PARSERS: Record<string, Parser> = { ...TYPED, ...FILES, ...WIRE, ...SHELLY };
