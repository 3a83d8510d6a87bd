import { isDeepStrictEqual } from 'node:util';
import { badInput } from '../../core/errors.js';
import { isObject, type Json, type JsonObject, tryParseJson } from '../../core/json.js';
import { decodeText } from '../../formats/files.js';
import type { BackupFile } from '../capabilities/backup.js';
import type { Call } from './api.js';

export type Files = Map<string, Buffer>;

/** What makes one item on the device as it is in the backup. */
export interface Repair {
  key: string;
  /** `missing` is added, `extra` is removed, and `different` is overwritten. */
  finding: 'missing' | 'extra' | 'different';
  calls: Call[];
}

/** One kind of thing that a backup holds, such as the schedules. */
export interface BackupPart {
  /** The file that lists them. */
  file: string;
  /** Set where the list has entries on a new device too. */
  isInUse?(item: JsonObject): boolean;
  read(signal: AbortSignal): Promise<BackupFile[]>;
  compare(files: Files, signal: AbortSignal): Promise<Repair[]>;
}

/** An empty list is saved too, so that a restore removes what was added since. */
export function listFile(name: string, items: JsonObject[], hasSecrets = false): BackupFile {
  return {
    name,
    content: Buffer.from(`${JSON.stringify(items, null, 2)}\n`),
    hasSecrets: hasSecrets && items.length > 0,
  };
}

/** A restore removes before it adds, so an entry that the device would refuse is refused here. */
export function savedList(files: Files, name: string, required: string[] = []): JsonObject[] {
  const items = tryParseJson(decodeText(files.get(name) ?? Buffer.from('[]')));
  const hint = 'Correct it, or remove the file.';
  if (!Array.isArray(items) || !items.every(isObject))
    throw badInput(`The backup's ${name} is not a JSON list of objects.`, hint);
  for (const [at, item] of items.entries()) {
    const missing = required.find((field) => item[field] === undefined);
    if (missing) throw badInput(`Entry ${at + 1} of the backup's ${name} has no "${missing}".`, hint);
  }
  return items;
}

/** Newer firmware may add fields to what was saved. */
export function hasAll(present: Json | undefined, saved: JsonObject): boolean {
  return isObject(present) && Object.entries(saved).every(([name, value]) => isDeepStrictEqual(present[name], value));
}

/** Pairs each saved item with one on the device. What is left over on the device is `extra`. */
export function pairUp(
  saved: JsonObject[],
  present: JsonObject[],
  isSame: (present: JsonObject, saved: JsonObject) => boolean,
): { pairs: [saved: JsonObject, present: JsonObject | undefined][]; extra: JsonObject[] } {
  const extra = [...present];
  const pairs = saved.map((item): [JsonObject, JsonObject | undefined] => {
    const at = extra.findIndex((candidate) => isSame(candidate, item));
    return [item, at < 0 ? undefined : extra.splice(at, 1)[0]];
  });
  return { pairs, extra };
}
