import { stripVTControlCharacters } from 'node:util';
import Table from 'cli-table3';
import { style } from './style.js';

/** Above this, box drawing takes seconds and helps nobody. */
const MOST_BOXED_ROWS = 200;

const widthOf = (cell: string): number => stripVTControlCharacters(cell).length;

function columnWidths(rows: string[][]): number[] {
  const widths: number[] = [];
  for (const row of rows) {
    for (const [column, cell] of row.entries()) widths[column] = Math.max(widths[column] ?? 0, widthOf(cell));
  }
  return widths;
}

/** Lines up cells with spaces. */
export function columns(rows: string[][]): string {
  const widths = columnWidths(rows);
  const pad = (cell: string, column: number): string => cell + ' '.repeat((widths[column] ?? 0) - widthOf(cell));
  return rows.map((row) => row.map(pad).join('  ').trimEnd()).join('\n');
}

/** A table: boxed at a terminal that is wide enough, and plain columns anywhere else. */
export function table(head: string[], rows: string[][]): string {
  const titles = head.map((title) => style.bold(title.toUpperCase()));
  const boxedWidth = columnWidths([titles, ...rows]).reduce((sum, width) => sum + width + 3, 1);
  if (!process.stdout.isTTY || rows.length > MOST_BOXED_ROWS || boxedWidth > process.stdout.columns) {
    return columns([titles, ...rows]);
  }
  const boxed = new Table({
    head: titles,
    style: { head: [], border: style.level > 0 ? ['grey'] : [], compact: true },
  });
  boxed.push(...rows);
  return boxed.toString();
}

/** Labelled values, one a line. Those without a value are left out. */
export function fields(entries: Record<string, string | number | null | undefined>): string {
  const present = Object.entries(entries).filter(([, value]) => (value ?? '') !== '');
  return columns(present.map(([label, value]) => [style.dim(label), String(value)]));
}
