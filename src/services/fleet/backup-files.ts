import { rmSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { EspctlError, fileError, systemCode } from '../../core/errors.js';
import { LIMITS } from '../../core/limits.js';
import { type Plan, perform, unchanged } from '../../core/outcome.js';
import type { BackupFile, RestoreAction } from '../../drivers/capabilities/backup.js';
import type { DeviceContext } from '../../drivers/context.js';
import { providerOf } from '../../drivers/index.js';
import { readInput } from '../../formats/files.js';
import { enforceEffects } from '../../runtime/effects.js';
import type { Task } from '../../runtime/task.js';
import { PRIVATE, writeAtomically } from '../../store/write.js';
import type { Adoption, Difference } from '../adopt/adoption.js';
import type { FleetOptions } from './declaration.js';
import { BACKUP_ENDING } from './schema.js';
import { type Target, withDevice } from './target.js';

const FILE_NAME = /^\w[\w.-]*$/;

/** The folder beside a backup that holds the device's other files. */
export const filesFolderOf = (backup: string): string => `${backup.slice(0, -BACKUP_ENDING.length)}.files`;

export async function readSavedFiles(folder: string, signal: AbortSignal): Promise<Map<string, Buffer>> {
  const entries = await readdir(folder, { withFileTypes: true }).catch((error: unknown) => {
    if (systemCode(error) === 'ENOENT') return [];
    throw fileError(error, 'read', folder, 'BAD_INPUT');
  });
  const names = entries.filter((entry) => !entry.isDirectory() && FILE_NAME.test(entry.name)).map(({ name }) => name);
  const files = new Map<string, Buffer>();
  for (const name of names.sort()) files.set(name, await readInput(join(folder, name), LIMITS.documentBytes, signal));
  return files;
}

export interface FileChanges {
  written: BackupFile[];
  removed: string[];
}

export function compareFiles(files: readonly BackupFile[], saved: Map<string, Buffer>): FileChanges {
  const invalid = files.find(({ name }) => !FILE_NAME.test(name));
  if (invalid) throw new EspctlError('BAD_REPLY', `"${invalid.name}" cannot be the name of a file in a backup.`);
  const isSaved = (file: BackupFile): boolean => {
    const old = saved.get(file.name);
    return old !== undefined && (old.equals(file.content) || file.matches?.(old) === true);
  };
  return {
    written: files.filter((file) => !isSaved(file)),
    removed: [...saved.keys()].filter((name) => !files.some((file) => file.name === name)),
  };
}

export function saveFiles(folder: string, { written, removed }: FileChanges, warn: (text: string) => void): void {
  for (const { name, content, hasSecrets } of written) {
    const path = join(folder, name);
    writeAtomically(path, content, hasSecrets ? PRIVATE : undefined);
    if (hasSecrets) warn(`${path} may hold passwords. Keep it private, and out of version control.`);
  }
  for (const path of removed.map((name) => join(folder, name))) {
    try {
      rmSync(path, { force: true });
    } catch (error) {
      throw fileError(error, 'write', path);
    }
  }
}

/** Compares a device with the files of its backup. */
export async function planFiles(
  target: Target,
  adoption: Adoption,
  { force = false }: FleetOptions,
  signal: AbortSignal,
): Promise<Difference[]> {
  const { filesFolder, isReplacement = false } = target.declaration;
  if (filesFolder === undefined || !providerOf(adoption.device, 'backup')) return [];
  const files = await readSavedFiles(filesFolder, signal);
  if (files.size === 0) return [];
  const compare = async (context: DeviceContext, signal: AbortSignal): Promise<RestoreAction | undefined> =>
    (await context.use('backup')).restore(files, { isReplacement, force }, signal);
  const plan = async (context: DeviceContext & Task, signal: AbortSignal) => {
    const action = await compare(context, signal);
    if (!action) return undefined;
    const replan = async (signal: AbortSignal) => perform((await compare(context, signal)) ?? unchanged({}), signal);
    const write: Plan<unknown> = {
      sends: action.sends,
      effects: [{ kind: 'write' }, ...(action.effects ?? [])],
      perform: replan,
    };
    return { action, guarded: await enforceEffects(context, write, signal) };
  };

  const { action } = (await withDevice(target, adoption, signal, plan)) ?? {};
  if (!action) return [];
  const difference: Difference = {
    changes: action.changes,
    sends: action.sends,
    effects: action.effects?.filter(({ kind }) => kind === 'hazard'),
    perform: (signal) =>
      withDevice(target, adoption, signal, async (context, signal) =>
        perform((await plan(context, signal))?.guarded ?? unchanged({}), signal),
      ),
  };
  return [difference];
}
