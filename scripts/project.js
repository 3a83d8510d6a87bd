// What the build, test and lint scripts share. They run before `npm ci`, so this imports nothing but Node.
import { spawnSync } from 'node:child_process';
import { accessSync, constants } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('..', import.meta.url));
/** Where the programs that tests run against are installed. */
export const PEERS = join(ROOT, '.peers');
export const PYTHON_BIN = join(PEERS, 'python', process.platform === 'win32' ? 'Scripts' : 'bin');
/** The search path for tests and linters. The system's copy of mosquitto lies in an sbin folder. */
export const PEER_PATH = [
  PYTHON_BIN,
  join(PEERS, 'bin'),
  process.env.PATH,
  '/usr/sbin',
  '/usr/local/sbin',
  '/sbin',
].join(delimiter);

/**
 * Runs a program in the checkout with its output showing, and gives whether it succeeded.
 * @param {string} program
 * @param {string[]} args
 * @param {import('node:child_process').SpawnSyncOptions} [options]
 */
export function attempt(program, args, options = {}) {
  const shell = process.platform === 'win32' && program === 'npm';
  const env = { ...process.env, PATH: PEER_PATH, ...options.env };
  return spawnSync(program, args, { cwd: ROOT, stdio: 'inherit', shell, ...options, env }).status === 0;
}

/**
 * Like `attempt`, but a failure ends the script.
 * @param {string} program
 * @param {string[]} args
 * @param {import('node:child_process').SpawnSyncOptions} [options]
 */
export function run(program, args, options) {
  if (attempt(program, args, options)) return;
  console.error(`Failed: ${program} ${args.join(' ')}`);
  process.exit(1);
}

/** @param {string} program */
export function isInstalled(program) {
  return PEER_PATH.split(delimiter).some((folder) =>
    ['', '.exe'].some((ending) => {
      try {
        accessSync(join(folder, program + ending), constants.X_OK);
        return true;
      } catch {
        return false;
      }
    }),
  );
}
