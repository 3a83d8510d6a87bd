import { extname } from 'node:path';
import { tryParseJson } from '../../core/json.js';
import { LIMITS } from '../../core/limits.js';
import { parseDocument } from '../../formats/document.js';
import { decodeText, readInput } from '../../formats/files.js';
import { mediaTypeOf, parseFormat } from '../../protocols/coap/names.js';

/** Text, or a file (`-` for stdin), and the content format if the user named one. */
export interface Content {
  text?: string;
  file?: string;
  format?: number;
}

const FORMAT_BY_ENDING: Record<string, string> = { '.json': 'json', '.cbor': 'cbor', '.xml': 'xml', '.txt': 'text' };

function formatOfFile(file = ''): number | undefined {
  const name = FORMAT_BY_ENDING[extname(file).toLowerCase()];
  return name === undefined ? undefined : parseFormat(name);
}

/** Sound JSON keeps its text, and with that the digits of a long number. Comments and the like are taken out. */
async function asJson(bytes: Buffer, name: string): Promise<Buffer> {
  const text = decodeText(bytes);
  if (tryParseJson(text) !== undefined) return Buffer.from(text);
  return Buffer.from(JSON.stringify((await parseDocument(text, name, 'json')).value));
}

/** The bytes to send. They are the user's own, except that JSON is checked and goes as UTF-8. */
export async function loadPayload(
  content: Content,
  signal: AbortSignal,
): Promise<{ payload?: Buffer; format?: number }> {
  const { text, file, format = formatOfFile(file) } = content;
  if (text === undefined && file === undefined) return { format };
  const bytes = file === undefined ? Buffer.from(text ?? '') : await readInput(file, LIMITS.documentBytes, signal);
  const isJson = format !== undefined && mediaTypeOf(format)?.endsWith('json');
  const name = file === '-' ? 'stdin' : (file ?? 'The payload');
  return { payload: isJson ? await asJson(bytes, name) : bytes, format };
}
