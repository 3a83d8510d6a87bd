import { closeSync, fsyncSync, openSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { EspctlError, fileError, messageOf, systemCode } from '../core/errors.js';
import { makeFolder } from '../core/folders.js';
import { isObject, type JsonObject } from '../core/json.js';
import { despiteReaders } from './busy.js';

/** Replaces a file in one step, so that a crash or a full disk leaves the old one whole. */
export function writeAtomically(path: string, content: string | Buffer, mode = 0o644): void {
  const draft = `${path}.${process.pid}-${Math.random().toString(36).slice(2, 8)}.tmp`;
  let isDrafted = false;
  try {
    makeFolder(dirname(path));
    const file = openSync(draft, 'wx', mode);
    isDrafted = true;
    try {
      writeFileSync(file, content);
      fsyncSync(file);
    } finally {
      closeSync(file);
    }
    despiteReaders(() => renameSync(draft, path));
  } catch (error) {
    if (isDrafted) rmSync(draft, { force: true });
    throw fileError(error, 'write', path);
  }
}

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

export function damaged(path: string, fault: string): EspctlError {
  return new EspctlError('STORE_DAMAGED', `${path} is damaged: ${fault}.`, {
    hint: 'espctl left it as it is. Mend it, restore it from a backup, or move it away to start afresh.',
  });
}

/** Parses a stored JSON document, and refuses one that is damaged or has a later format than `version`. */
export function parseVersioned(path: string, text: string, version: number): JsonObject {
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
