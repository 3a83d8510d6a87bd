import { printable } from '../core/text.js';

export type Cell = string | number | boolean | null | undefined;

/**
 * An apostrophe keeps a spreadsheet from running text as a formula. One that splits at semicolons ignores our quotes,
 * so what follows a semicolon is guarded too.
 */
function csvCell(cell: Cell): string {
  if (typeof cell !== 'string') return String(cell ?? '');
  const text = printable(cell).replace(/(^|;)(?=[\s"]*[=+\-@])/g, "$1'");
  return /[",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** CSV with a header line and one line for each item, safe to open in a spreadsheet. */
export function toCsv<Item>(columns: Record<string, (item: Item) => Cell>, items: readonly Item[]): string {
  const rows = items.map((item) => Object.values(columns).map((column) => csvCell(column(item))));
  return [Object.keys(columns), ...rows].map((row) => `${row.join(',')}\n`).join('');
}
