import { stripVTControlCharacters } from 'node:util';
import { MASK, redact } from '../core/secrets.js';

const ESCAPE = '\x1b';
/** ESPHome has the terminal conceal a secret, and older releases had it blink. A line may be cut before the end mark. */
const CONCEALED = new RegExp(`${ESCAPE}\\[8m[^${ESCAPE}]*|${ESCAPE}\\[5m[^${ESCAPE}]*(?=${ESCAPE}\\[6m)`, 'g');
const PASSWORD = /(\bpassword ?[=:] ?)\S.*/gi;

/** Masks the secrets that espctl knows, and whatever a line calls a password. */
export function maskLog(text: string): string {
  return redact(text).replace(PASSWORD, `$1${MASK}`);
}

/** A coloured log as plain text. What the colours hid stays hidden. */
export function plainLog(text: string): string {
  return maskLog(stripVTControlCharacters(text.replace(CONCEALED, MASK)));
}
