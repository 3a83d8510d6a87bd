import { badInput, systemCode } from '../core/errors.js';

/** A row that is not empty, with its cells trimmed. */
export interface Row {
  line: number;
  cells: string[];
}

export const DELIMITERS = [',', ';', '\t', '|'];

/** Spreadsheets keep text such as `007` from becoming a number by writing `="007"`. */
function plainCell(cell: string): string {
  return cell.trim().replace(/^="(.*)"$/s, '$1');
}

/** Reads CSV as spreadsheets save it. Empty rows, `#` comments, code fences and Excel's `sep=` line are left out. */
export async function readRows(text: string, delimiter: string, source: string): Promise<Row[]> {
  const { parse } = await import('csv-parse/sync');
  const rows: Row[] = [];
  try {
    // The parser builds an error for each row of another length, which makes many empty ones slow.
    parse(text.replace(/^[ \t,;|]+$/gm, ''), {
      skip_empty_lines: true,
      delimiter,
      record_delimiter: '\n',
      comment: '#',
      comment_no_infix: true,
      trim: true,
      relax_column_count: true,
      relax_quotes: true,
      on_record(record: string[], { lines }) {
        const cells = record.map(plainCell);
        if (cells.some(Boolean) && !/^(sep=.?|```\w*)$/i.test(cells[0] ?? '')) rows.push({ line: lines, cells });
        return undefined;
      },
    });
  } catch (error) {
    if (!systemCode(error)) throw error;
    // The parser's own message quotes the text, which may be a password.
    const after = rows.at(-1)?.line ?? 0;
    throw badInput(
      `${source}, line ${after + 1}: A quote is not closed, or text follows it.`,
      'Write a quote inside a cell as "".',
    );
  }
  return rows;
}
