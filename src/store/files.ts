import { readFileSync, statSync } from 'node:fs';
import { EspctlError, fileError, messageOf, systemCode } from '../core/errors.js';
import { isObject, type JsonObject } from '../core/json.js';

export { writeAtomically } from './write.js';

export function readIfPresent(path: string): Buffer | undefined {
  try {
    return readFileSync(path);
  } catch (error) {
    if (systemCode(error) === 'ENOENT') return undefined;
    throw fileError(error, 'read', path);
  }
}

/** Changes whenever the file is written, replaced or removed. */
export function fingerprint(path: string): string {
  try {
    const stats = statSync(path, { bigint: true, throwIfNoEntry: false });
    return stats ? `${stats.ino}:${stats.size}:${stats.ctimeNs}` : '';
  } catch (error) {
    throw fileError(error, 'read', path);
  }
}

export function damaged(path: string, problem: string): EspctlError {
  return new EspctlError('STORE_DAMAGED', `${path} is damaged: ${problem}.`, {
    hint: 'espctl left it as it is. Repair it, restore it from a backup, or move it away to start afresh.',
  });
}

/** Stored files are UTF-8. Windows editors may save them as UTF-16, which a byte order mark shows beyond doubt. */
function decode(path: string, bytes: Buffer): string {
  const encoding = { fffe: 'UTF-16LE', feff: 'UTF-16BE' }[bytes.toString('hex', 0, 2)] ?? 'UTF-8';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw damaged(path, `it is not valid ${encoding}`);
  }
}

/** Parses a stored JSON document, and refuses one that is damaged or has a later format than `version`. */
export function parseVersioned(path: string, bytes: Buffer, version: number): JsonObject {
  const text = decode(path, bytes);
  let document: unknown;
  try {
    document = JSON.parse(text);
  } catch (error) {
    // The parser's own message quotes the text, which may be a secret.
    const position = /position (\d+)/.exec(messageOf(error))?.[1];
    const line = position && ` (line ${text.slice(0, Number(position)).split('\n').length})`;
    throw damaged(path, `it is not valid JSON${line ?? ''}`);
  }
  if (!isObject(document) || !Number.isInteger(document.version)) throw damaged(path, 'it has no "version"');
  if (Number(document.version) > version) {
    throw new EspctlError('STORE_TOO_NEW', `${path} was written by a newer espctl (format ${document.version}).`, {
      hint: 'espctl left it as it is. Update espctl, or set ESPCTL_HOME to another folder.',
    });
  }
  return document;
}
