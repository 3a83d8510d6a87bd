import type { JsonObject } from '../../core/json.js';
import type { Board } from './board.js';

/** A command as the firmware hands it to its handler. */
export interface Command {
  index: number;
  hasIndex: boolean;
  text: string;
  /** The text as a number, which is NaN for anything else. */
  number: number;
}

/** Returns the reply, which may be empty, or undefined for `{"Command":"Error"}`. */
export type Handler<Device = Board> = (command: Command, device: Device) => JsonObject | undefined;

const STATE_NUMBERS: Record<string, number> = { off: 0, false: 0, on: 1, true: 1, toggle: 2 };

/** Numbers are read as in C, so `060` is 48. */
export function parseCommand(line: string): [name: string, command: Command] {
  const [, name = '', index = '', rest = ''] = /^\s*([a-z_]*)(\d*)\s*(.*)$/is.exec(line) ?? [];
  const text = rest === '?' ? '' : rest;
  const number = STATE_NUMBERS[text.toLowerCase()] ?? Number.parseInt(text, /^0\d/.test(text) ? 8 : 10);
  return [name, { index: Number(index || 1), hasIndex: index !== '', text, number }];
}

export const isWithin = ({ number }: Command, least: number, most: number): boolean =>
  number >= least && number <= most;
