import { badInput, EspctlError, systemCode } from '../core/errors.js';
import { LIMITS } from '../core/limits.js';
import { mapLineBlocks } from './line-blocks.js';

/** A row that is not empty, with its cells trimmed. */
export interface Row {
  line: number;
  cells: string[];
}

export const DELIMITERS = [',', ';', '\t', '|'];
/** As many as Excel has. */
const MOST_COLUMNS = 16_384;
/** Every device, with a header above each. */
const MOST_ROWS = 2 * LIMITS.devices;

function tooLarge(source: string, what: string): EspctlError {
  return new EspctlError('TOO_LARGE', `${source} has ${what}.`, { hint: 'Check that it is the right file.' });
}

/** The parser makes a whole row before it can be checked, so delimiters are counted first. */
function checkWidth(text: string, delimiter: string, source: string): void {
  let columns = 1;
  for (let at = 0; at < text.length; at++) {
    if (text[at] === '\n') columns = 1;
    else if (text[at] === delimiter && ++columns > MOST_COLUMNS) {
      throw tooLarge(source, `a row with more than ${MOST_COLUMNS} cells`);
    }
  }
}

/** Spreadsheets keep text such as `007` from becoming a number by writing `="007"`. */
function plainCell(cell: string): string {
  return cell.trim().replace(/^="(.*)"$/s, '$1');
}

/** Returns a function that keeps one copy of each short cell. A file can have millions, and each takes 24 bytes. */
function cellSharer(): (cell: string) => string {
  const copies = new Map<string, string>();
  return (cell) => {
    if (cell.length > 4) return cell;
    if (copies.size < 65_536 && !copies.has(cell)) copies.set(cell, cell);
    return copies.get(cell) ?? cell;
  };
}

/** Reads CSV as spreadsheets save it. Empty rows, `#` comments, code fences and Excel's `sep=` line are left out. */
export async function readRows(text: string, delimiter: string, source: string): Promise<Row[]> {
  const { parse } = await import('csv-parse/sync');
  const rows: Row[] = [];
  const share = cellSharer();
  // The parser builds an error for each row of another length, which makes many empty ones slow.
  const table = mapLineBlocks(text, (block) => block.replace(/^[ \t,;|]+$/gm, ''));
  checkWidth(table, delimiter, source);
  try {
    parse(table, {
      skip_empty_lines: true,
      delimiter,
      record_delimiter: '\n',
      comment: '#',
      comment_no_infix: true,
      trim: true,
      relax_column_count: true,
      relax_quotes: true,
      on_record(record: string[], { lines }) {
        const padded = record.map((cell) => share(plainCell(cell)));
        // A spreadsheet pads each row to the width of the sheet.
        const cells = padded.slice(0, padded.findLastIndex(Boolean) + 1);
        if (rows.length > MOST_ROWS) throw tooLarge(source, `more than ${MOST_ROWS} rows`);
        if (cells.length > 0 && !/^(sep=.?|```\w*)$/i.test(cells[0] ?? '')) rows.push({ line: lines, cells });
        return undefined;
      },
    });
  } catch (error) {
    if (error instanceof EspctlError || !systemCode(error)) throw error;
    // The parser's own message quotes the text, which may be a password.
    const after = rows.at(-1)?.line ?? 0;
    throw badInput(
      `${source}, line ${after + 1}: A quote is not closed, or text follows it.`,
      'Write a quote inside a cell as "".',
    );
  }
  return rows;
}
