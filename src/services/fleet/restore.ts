import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { mapLimit } from '../../core/async.js';
import { sameLabel } from '../../core/device.js';
import { badInput, fileError } from '../../core/errors.js';
import { failed, type Result } from '../../core/outcome.js';
import type { Session } from '../../runtime/session.js';
import { selectDeclared, selectorsOf } from './apply.js';
import { backupFileOf, checkFolder } from './backup.js';
import { filesFolderOf } from './backup-files.js';
import { converge, type Drift } from './converge.js';
import type { Declaration } from './declaration.js';
import { addressOf, createMatcher, type Matcher } from './match.js';
import { readFleet } from './read.js';
import { declareReplacement } from './replace.js';
import { BACKUP_ENDING } from './schema.js';

const FILES_AT_ONCE = 16;

export interface RestoreOptions {
  /** The name of a dead device, whose backup goes onto the selected one. */
  replace?: string;
  force?: boolean;
}

async function backupsIn(folder: string): Promise<string[]> {
  checkFolder(folder);
  const names = await readdir(folder).catch((error: unknown) => {
    throw fileError(error, 'read', folder, 'BAD_INPUT');
  });
  const backups = names.filter((name) => name.endsWith(BACKUP_ENDING) && !name.startsWith('.')).sort();
  if (backups.length > 0) return backups;
  throw badInput(`${folder} holds no backup.`, `\`espctl fleet backup\` writes NAME${BACKUP_ENDING} for each device.`);
}

/** A backup records which firmware ran, but restoring it installs none. */
async function readBackup(session: Session, file: string): Promise<Declaration> {
  const [device, ...others] = (await readFleet(session, file)).devices;
  if (device && others.length === 0) return { ...device, firmware: {}, filesFolder: filesFolderOf(file) };
  throw badInput(`${file} holds several devices, so it is not a backup.`, 'Use `espctl fleet apply` for a fleet file.');
}

/** An adopted device keeps the name, tags and address that it has now. */
function upToDate(backup: Declaration, matcher: Matcher): Declaration {
  const record = matcher.recordOf(backup);
  if (!record) return backup;
  const address = addressOf(record) ?? backup.address;
  return { ...backup, name: record.name, tags: undefined, address, mac: backup.mac ?? record.mac ?? undefined };
}

/** A device that was renamed has a backup under each name. The one under its present name is the later. */
function oneForEachBoard(backups: Declaration[], matcher: Matcher): Declaration[] {
  const boards = new Map<string, Declaration>();
  const isLatest = (backup: Declaration): boolean => sameLabel(backup.name, matcher.recordOf(backup)?.name ?? '');
  for (const backup of backups.toSorted((one, other) => Number(isLatest(other)) - Number(isLatest(one)))) {
    const board = backup.mac ?? backup.name.toLowerCase();
    const first = boards.get(board);
    if (!first) boards.set(board, backup);
    else if (!isLatest(first)) {
      throw badInput(`The backups of ${first.name} and ${backup.name} are of the same board.`, 'Remove the older one.');
    }
  }
  return [...boards.values()];
}

/** Makes each device's settings, broker and topics exactly those of its backup. */
export async function restore(
  session: Session,
  folder: string,
  { replace, force }: RestoreOptions,
): Promise<Result<Drift>[]> {
  const files = await backupsIn(folder);
  const run = (devices: Declaration[], matcher: Matcher): Promise<Result<Drift>[]> =>
    converge(session, { devices }, matcher, { isExact: true, keepsFirmware: true, force });
  if (replace !== undefined) {
    const file = backupFileOf(replace.trim().normalize());
    if (!files.includes(file)) throw badInput(`${folder} holds no backup of "${replace}".`, `It would be ${file}.`);
    const device = await declareReplacement(session, await readBackup(session, join(folder, file)), force);
    return run([device], createMatcher(session, [device]));
  }

  const selectors = selectorsOf(session);
  const unreadable: Result<Drift>[] = [];
  const read = await mapLimit(files, FILES_AT_ONCE, (file) =>
    readBackup(session, join(folder, file)).catch((error: unknown) => {
      if (selectors?.some((selector) => backupFileOf(selector) === file)) throw error;
      unreadable.push(failed(file.slice(0, -BACKUP_ENDING.length), error));
      return [];
    }),
  );
  const matcher = createMatcher(session, read.flat());
  const backups = oneForEachBoard(read.flat(), matcher).map((backup) => upToDate(backup, matcher));
  // An unreadable backup may belong to any group, so it is reported unless the devices are selected by name.
  const names = new Set(backups.map(({ name }) => name.toLowerCase()));
  const isByName = selectors?.every((selector) => names.has(selector.toLowerCase()));
  return [...(await run(selectDeclared(session, backups, matcher), matcher)), ...(isByName ? [] : unreadable)];
}
