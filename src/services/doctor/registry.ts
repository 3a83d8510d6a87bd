import { accessSync, constants, existsSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Device } from '../../core/device.js';
import { fileError } from '../../core/errors.js';
import { count, listed } from '../../core/text.js';
import { DRIVERS } from '../../drivers/index.js';
import type { Store } from '../../store/store.js';
import { attempt, type Check, failure, passed, warning } from './check.js';

const OTHERS_MAY_READ = 0o077;

/** The groups of two or more items that have the same key. */
export function clashes<T>(items: readonly T[], keyOf: (item: T) => string | null | undefined): [string, T[]][] {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (key && !groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return [...groups].filter(([, group]) => group.length > 1);
}

/** Reads both stored files. Nothing about devices can be checked when this fails. */
export function checkStoredFiles(store: Store): Promise<Check[]> {
  return attempt('registry', async () => {
    const { devices } = store.registry;
    store.secretsOf({ id: '' });
    return passed('registry', `${count(devices.length, 'device')} in ${store.home}.`);
  });
}

/** Checks the permissions and contents of files that could be read. */
export async function checkRegistry({ home, registry: { devices } }: Store): Promise<Check[]> {
  const access = await attempt('registry', async () => requireWritable(home));
  return [...access, ...checkSecretsMode(home), ...checkKinds(devices), ...checkDuplicates(devices)];
}

function requireWritable(home: string): Check[] {
  let folder = home;
  while (!existsSync(folder) && folder !== dirname(folder)) folder = dirname(folder);
  try {
    accessSync(folder, constants.W_OK);
  } catch (error) {
    throw fileError(error, 'write in', folder);
  }
  return [];
}

function checkSecretsMode(home: string): Check[] {
  const path = join(home, 'secrets.json');
  const mode = statSync(path, { throwIfNoEntry: false })?.mode ?? 0;
  if (process.platform === 'win32' || (mode & OTHERS_MAY_READ) === 0) return [];
  return [failure('registry', `${path} holds passwords, and is open to other users.`, 'Give it mode 600 with chmod.')];
}

function checkKinds(devices: readonly Device[]): Check[] {
  const unknown = devices.filter((device) => !DRIVERS.some(({ kind }) => kind === device.kind));
  if (unknown.length === 0) return [];
  const names = listed(unknown.map(({ name, kind }) => `${name} (${kind})`));
  return [warning('registry', `This espctl does not know the kind of ${names}.`, 'Update espctl.')];
}

/** espctl itself writes none of these; a merge of two registries does. */
function checkDuplicates(devices: readonly Device[]): Check[] {
  const hint = 'Remove the duplicate line from registry.json, and adopt that device again.';
  const keys = {
    name: ({ name }: Device) => name.toLowerCase(),
    MAC: ({ mac }: Device) => mac,
    id: ({ id }: Device) => id,
  };
  return Object.entries(keys).flatMap(([what, keyOf]) =>
    clashes(devices, keyOf).map(([key, group]) =>
      failure('registry', `${listed(group.map(({ name }) => name))} have the same ${what}, ${key}.`, hint),
    ),
  );
}
