import { style } from './style.js';
import { breakLine, HANG, longestWord, widthOf } from './wrap.js';

const GAP = '  ';
/** Text that is wrapped any narrower is hard to read. */
const NARROWEST_WRAPPED = 12;
/** Wider than a MAC or an address with its port. */
const WIDE = 22;

const sum = (widths: number[]): number => widths.reduce((total, width) => total + width, 0);

export function columnWidths(rows: string[][], measure = widthOf): number[] {
  const widths: number[] = [];
  for (const row of rows) {
    for (const [column, cell] of row.entries()) widths[column] = Math.max(widths[column] ?? 0, measure(cell));
  }
  return widths;
}

export function alignRow(row: string[], widths: number[]): string {
  const pad = (cell: string, column: number): string =>
    cell + ' '.repeat(Math.max(0, (widths[column] ?? 0) - widthOf(cell)));
  return row.map(pad).join(GAP).trimEnd();
}

/** Narrows the widest columns until a row fits. Returns undefined where that would split a word. */
function narrowedWidths(rows: string[][], room: number): number[] | undefined {
  const widths = columnWidths(rows);
  const words = columnWidths(rows, longestWord);
  for (let most = Math.min(room, Math.max(...widths, NARROWEST_WRAPPED)); most >= NARROWEST_WRAPPED; most--) {
    const narrowed = widths.map((width, column) => Math.min(width, Math.max(most, words[column] ?? 0)));
    if (sum(narrowed) + GAP.length * (widths.length - 1) <= room) return narrowed;
  }
  return undefined;
}

function wrapRow(row: string[], widths: number[]): string[] {
  const cells = row.map((cell, column) => breakLine(cell, widths[column] ?? 0));
  const height = Math.max(1, ...cells.map((lines) => lines.length));
  const cellsAt = (line: number): string[] => cells.map((lines) => lines[line] ?? '');
  return Array.from({ length: height }, (_, line) => alignRow(cellsAt(line), widths));
}

/** The lines of each row. Where wrapping the cells is not enough, the last wide column goes below its row. */
function linesOfRows(rows: string[][], room: number): string[][] {
  const widths = columnWidths(rows);
  const narrowed = widths.length > 1 ? narrowedWidths(rows, room) : [room];
  if (narrowed) return rows.map((row) => wrapRow(row, narrowed));

  const wide = Math.min(WIDE, Math.max(...widths.slice(1)));
  const below = widths.findLastIndex((width) => width >= wide);
  const others = rows.map((row) => row.toSpliced(below, 1));
  return linesOfRows(others, room).map((lines, index) => {
    const moved = rows[index]?.[below];
    return moved ? [...lines, ...breakLine(moved, room - HANG.length).map((line) => HANG + style.dim(line))] : lines;
  });
}

/** Lines up cells within `room` columns. It cuts nothing off, and splits no address, name or path. */
export function fitRows(rows: string[][], room: number): string {
  return linesOfRows(rows, room).flat().join('\n');
}

/** A table without the columns that say nothing in any row. */
export function withoutBlankColumns(head: string[], rows: string[][]): string[][] {
  const isKept = head.map((_, column) => rows.some((row) => !['', '-'].includes(row[column] ?? '')));
  return [head, ...rows].map((row) => row.filter((_, column) => isKept[column]));
}
