import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

type Environment = NodeJS.ProcessEnv;

/** Where the registry and secrets live. */
export function homeFolder(env: Environment): string {
  if (env.ESPCTL_HOME) return resolve(env.ESPCTL_HOME);
  if (process.platform === 'win32') return join(env.APPDATA || join(homedir(), 'AppData', 'Roaming'), 'espctl');
  if (process.platform === 'darwin') return join(homedir(), 'Library', 'Application Support', 'espctl');
  return join(env.XDG_CONFIG_HOME || join(homedir(), '.config'), 'espctl');
}

/** Where things live that can be rebuilt. */
export function cacheFolder(env: Environment): string {
  if (env.ESPCTL_CACHE) return resolve(env.ESPCTL_CACHE);
  if (process.platform === 'win32') return join(env.LOCALAPPDATA || join(homedir(), 'AppData', 'Local'), 'espctl');
  if (process.platform === 'darwin') return join(homedir(), 'Library', 'Caches', 'espctl');
  return join(env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'espctl');
}

/** The folder that holds espctl's package.json, from the sources and from the bundle alike. */
export function packageRoot(): string {
  let folder = dirname(fileURLToPath(import.meta.url));
  while (!existsSync(join(folder, 'package.json')) && folder !== dirname(folder)) folder = dirname(folder);
  return folder;
}
