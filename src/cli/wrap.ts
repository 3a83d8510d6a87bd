import { stripVTControlCharacters } from 'node:util';
import stringWidth from 'string-width';
import wrapAnsi from 'wrap-ansi';

/** Stands for a space at which no line may end. It is a noncharacter, so no real text holds it. */
const GLUE = '\ufdd0';
/** Text beyond this is data rather than prose, and wrapping it would take long. */
const LONGEST_WRAPPED = 4000;

/** The columns that text fills. Plain ASCII skips string-width, whose emoji pattern is slow to compile. */
export function widthOf(text: string): number {
  const plain = stripVTControlCharacters(text);
  return /^[ -~]*$/.test(plain) ? plain.length : stringWidth(plain);
}

/** How many columns a stream has; without end where it is no terminal. */
export function roomOn(stream: NodeJS.WriteStream): number {
  return (stream.isTTY && stream.columns) || Number.POSITIVE_INFINITY;
}

/** A `command` and the verdict of a result are read, and copied, as one piece. */
const glued = (text: string): string =>
  text.replace(/`[^`]*`|\(sent, not confirmed\)/g, (piece) => piece.replaceAll(' ', GLUE));

/** The least width at which {@link breakLine} needs no longer line. */
export function longestWord(text: string): number {
  return glued(text)
    .split(' ')
    .reduce((longest, word) => Math.max(longest, widthOf(word)), 0);
}

/** Breaks a line between words. A word that is longer than `width`, such as a path, stays whole. */
export function breakLine(line: string, width: number): string[] {
  if (widthOf(line) <= width || line.length > LONGEST_WRAPPED) return [line];
  return wrapAnsi(glued(line), width).replaceAll(GLUE, ' ').trim().split('\n');
}

/** The indent under which the rest of a broken line goes. */
export const HANG = '  ';

/** Fits prose to a terminal. Anywhere else a message stays on one line, for `grep` and for logs. */
export function wrapFor(stream: NodeJS.WriteStream, text: string): string {
  const room = roomOn(stream);
  const wrapLine = (line: string): string => {
    if (widthOf(line) <= room) return line;
    const indent = /^ */.exec(line)?.[0] ?? '';
    const hang = indent || HANG;
    return indent + breakLine(line.trimStart(), room - hang.length).join(`\n${hang}`);
  };
  return text.split('\n').map(wrapLine).join('\n');
}
