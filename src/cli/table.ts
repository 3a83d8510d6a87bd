import Table from 'cli-table3';
import { alignRow, columnWidths, fitRows, withoutBlankColumns } from './layout.js';
import { style } from './style.js';
import { HANG, roomOn } from './wrap.js';

/** Above this, box drawing takes seconds and helps nobody. */
const MOST_BOXED_ROWS = 200;

/** Lines up cells with spaces, one line a row. */
export function columns(rows: string[][]): string {
  const widths = columnWidths(rows);
  return rows.map((row) => alignRow(row, widths)).join('\n');
}

/** The same, but wrapped to fit a terminal, even when it is indented under a result. */
export function fittedColumns(rows: string[][]): string {
  return process.stdout.isTTY ? fitRows(rows, roomOn(process.stdout) - HANG.length) : columns(rows);
}

/** Whether a table fits without wrapping. Anything does where there is no terminal. */
export function fits(head: string[], rows: string[][]): boolean {
  const width = columnWidths(withoutBlankColumns(head, rows)).reduce((sum, cell) => sum + cell + 2, 0);
  return width <= roomOn(process.stdout);
}

/** A table: boxed at a terminal that is wide enough, and plain columns anywhere else. */
export function table(head: string[], rows: string[][]): string {
  const titles = head.map((title) => style.bold(title.toUpperCase()));
  const boxedWidth = columnWidths([titles, ...rows]).reduce((sum, width) => sum + width + 3, 1);
  if (!process.stdout.isTTY) return columns([titles, ...rows]);
  if (rows.length > MOST_BOXED_ROWS || boxedWidth > roomOn(process.stdout) - HANG.length) {
    return fittedColumns(withoutBlankColumns(titles, rows));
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
  return fittedColumns(present.map(([label, value]) => [style.dim(label), String(value)]));
}
