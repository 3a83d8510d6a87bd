import { Chalk, type ChalkInstance, supportsColor, supportsColorStderr } from 'chalk';
import { isObject } from '../core/json.js';
import { escapeCharacter, printable, UNPRINTABLE } from '../core/text.js';

function styleFor(stream: NodeJS.WriteStream, support: typeof supportsColor): ChalkInstance {
  return new Chalk({ level: stream.isTTY && !process.env.NO_COLOR && support ? support.level : 0 });
}

/** Colours for stdout and for stderr. Both do nothing off a terminal, or under NO_COLOR. */
export const style = styleFor(process.stdout, supportsColor);
export const errorStyle = styleFor(process.stderr, supportsColorStderr);

/** A copy in which every string and key is safe to print. Views get their data through this. */
export function printableCopy<T>(value: T): T {
  if (typeof value === 'string') return printable(value) as T;
  if (Array.isArray(value)) return value.map(printableCopy) as T;
  if (!isObject(value) || Buffer.isBuffer(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [printable(key), printableCopy(item)])) as T;
}

/** JSON that is safe at a terminal too: `JSON.stringify` leaves the C1 controls as they are. */
export function toJson(value: unknown, indent?: number): string {
  return JSON.stringify(value, undefined, indent).replace(UNPRINTABLE, (character) =>
    character === '\n' ? character : escapeCharacter(character),
  );
}
