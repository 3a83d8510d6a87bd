import { appendFileSync, lstatSync, readFileSync, renameSync, statSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { fileError } from '../core/errors.js';
import { makeFolder } from '../core/folders.js';
import { isObject, type JsonObject, tryParseJson } from '../core/json.js';
import type { ErrorReport } from '../core/outcome.js';
import { readIfPresent } from './files.js';
import { inheritOwner, setOwner } from './owner.js';
import { PRIVATE, writeAtomically } from './write.js';

/** One change that espctl made or tried. */
export interface HistoryEntry {
  time: string;
  command: string;
  device: string;
  outcome: string;
  sent: string[];
  error?: ErrorReport;
}

/** The log is two files of one JSON object a line. When the newer passes this size, it replaces the older. */
const FILE_BYTES = 2 * 1024 * 1024;
const NEWER = 'history.jsonl';
const OLDER = 'history.1.jsonl';

function rotate(newer: string, older: string): void {
  const isLink = (path: string): boolean => lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink() ?? false;
  if (isLink(newer) || isLink(older)) {
    writeAtomically(older, readFileSync(newer), PRIVATE, { inheritsOwner: true });
    truncateSync(newer);
    return;
  }
  const old = statSync(newer);
  renameSync(newer, older);
  appendFileSync(newer, '', { mode: old.mode });
  setOwner(newer, old);
}

export function appendHistory(home: string, entry: HistoryEntry): void {
  const path = join(home, NEWER);
  try {
    makeFolder(home, 0o700);
    const old = statSync(path, { throwIfNoEntry: false });
    if (old && old.size > FILE_BYTES) rotate(path, join(home, OLDER));
    appendFileSync(path, `${JSON.stringify({ version: 1, ...entry })}\n`, { mode: PRIVATE });
    if (!old) inheritOwner(path);
  } catch (error) {
    throw fileError(error, 'write', path);
  }
}

function isEntry({ time, command, device, outcome, sent }: JsonObject): boolean {
  return [time, command, device, outcome].every((field) => typeof field === 'string') && Array.isArray(sent);
}

/** Oldest first. A line that a crash cut short is skipped. */
export function readHistory(home: string): HistoryEntry[] {
  const lines = [OLDER, NEWER].flatMap((name) => readIfPresent(join(home, name))?.toString().split('\n') ?? []);
  return lines.flatMap((line) => {
    // A parse that fails is slow, and a damaged file may hold a million short lines.
    if (!line.includes('"outcome"')) return [];
    // What was appended after such a line starts in the middle of it.
    const parsed = tryParseJson(line) ?? tryParseJson(line.slice(line.lastIndexOf('{"version":')));
    if (!isObject(parsed) || !isEntry(parsed)) return [];
    const { version: _, ...entry } = parsed;
    return [entry as unknown as HistoryEntry];
  });
}
