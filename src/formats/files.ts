import { createReadStream } from 'node:fs';
import { abortable } from '../core/async.js';
import { badInput, EspctlError, fileError } from '../core/errors.js';
import { formatBytes, LIMITS } from '../core/limits.js';
import { keepSecret } from '../core/secrets.js';
import { mapLineBlocks } from './line-blocks.js';

/** Collects a stream, and returns undefined as soon as it passes `limit`. */
export async function readUpTo(stream: AsyncIterable<Buffer | string>, limit: number): Promise<Buffer | undefined> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of stream) {
    const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
    size += bytes.length;
    if (size > limit) return undefined;
    chunks.push(bytes);
  }
  return Buffer.concat(chunks);
}

/** Reads a file that the user named, or stdin for `-`. */
export async function readInput(path: string, limit: number, signal: AbortSignal): Promise<Buffer> {
  const name = path === '-' ? 'stdin' : path;
  const stream = path === '-' ? process.stdin : createReadStream(path);
  const bytes = await abortable(readUpTo(stream, limit), signal).catch((error: unknown) => {
    throw fileError(error, 'read', name, 'BAD_INPUT');
  });
  if (bytes) return bytes;
  throw new EspctlError('TOO_LARGE', `${name} is larger than the limit of ${formatBytes(limit)}.`, {
    hint: 'Check that it is the right file.',
  });
}

function encodingOf(bytes: Buffer): string {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return 'utf-16be';
  return 'utf-8';
}

/**
 * Decodes text as editors save it (UTF-8 or UTF-16, with or without a BOM, else Windows-1252) to LF line ends.
 * chardet and jschardet guess wrongly on short files such as a password, and encoding-sniffer needs a BOM.
 */
export function decodeText(bytes: Buffer): string {
  let text: string;
  try {
    text = new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
  } catch {
    // Only the streaming path of Node's decoder maps 0x80-0x9F to the Windows characters.
    text = new TextDecoder('windows-1252').decode(bytes, { stream: true });
  }
  return text.includes('\r') ? mapLineBlocks(text, (block) => block.split(/\r\n?/).join('\n')) : text;
}

export async function readText(path: string, signal: AbortSignal): Promise<string> {
  return decodeText(await readInput(path, LIMITS.documentBytes, signal));
}

/**
 * Reads a password or key from a file that holds it on one line. Spaces around it are dropped, as `echo x > file` on
 * Windows adds one. A secret that does start or end with a space goes in double quotes.
 */
export async function readSecret(path: string, signal: AbortSignal): Promise<string> {
  const text = decodeText(await readInput(path, 64 * 1024, signal));
  const [secret, ...others] = text.split('\n').filter((line) => line.trim() !== '');
  if (secret === undefined || others.length > 0) {
    const fault = secret === undefined ? 'is empty' : 'holds more than one line';
    throw badInput(`${path === '-' ? 'stdin' : path} ${fault}.`, 'Put the secret alone on one line.');
  }
  return keepSecret(secret.trim().replace(/^"(\s.*|.*\s)"$/s, '$1'));
}
