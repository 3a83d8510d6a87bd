import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { badInput, fileError } from '../../core/errors.js';
import { makeFolder } from '../../core/folders.js';
import { firmwareFolder, readProfile } from './profiles.js';

export interface Ejected {
  profile: string;
  folder: string;
  /** The YAML file to edit and build. */
  file: string;
}

/** What a profile is made of: each place in the package, and its name in a copy. */
export function profileParts(name: string): [from: string, to: string][] {
  const paths = [`profiles/${name}.yaml`, `profiles/${name}`, 'profiles/packages', 'components', 'requirements.txt'];
  return paths.map((path): [string, string] => [firmwareFolder(path), basename(path)]).filter(([at]) => existsSync(at));
}

export function isPythonCache(path: string): boolean {
  return basename(path) === '__pycache__' || path.endsWith('.pyc');
}

/** Writes a copy of a profile that ESPHome can build with no help from espctl. */
export function ejectProfile(name: string, destination: string): Ejected {
  readProfile(name);
  const folder = resolve(destination);
  try {
    if (existsSync(folder) && readdirSync(folder).some((entry) => !entry.startsWith('.'))) {
      throw badInput(`${destination} is not empty.`, 'Name a new or empty folder, so that nothing is overwritten.');
    }
    // Newer versions of cpSync do not say why they could not make it.
    makeFolder(folder);
    for (const [from, to] of profileParts(name)) {
      cpSync(from, join(folder, to), { recursive: true, filter: (path) => !isPythonCache(path) });
    }
    const base = join(folder, 'packages', 'base.yaml');
    writeFileSync(base, readFileSync(base, 'utf8').replace('source: ../components', 'source: components'));
  } catch (error) {
    throw fileError(error, 'write in', destination);
  }
  return { profile: name, folder, file: join(folder, `${name}.yaml`) };
}
