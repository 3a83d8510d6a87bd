import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { run, start } from './process.js';
import { scratchFolder } from './scratch.js';
import { inTerminal } from './terminal.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const BIN = join(ROOT, 'bin', 'run.js');
/** With a code cache of its own, nearly every run in the suite would compile its command afresh. */
const SHARED_CACHE = join(ROOT, '.build', 'cli-cache');

/**
 * The real espctl with a home of its own and a nearly empty environment.
 * `await espctl('light', 'on')` runs it to its end; `.json(...)` adds --json.
 */
export function newEspctl(extraEnv: Record<string, string> = {}) {
  const home = extraEnv.ESPCTL_HOME ?? scratchFolder();
  const env = { PATH: process.env.PATH, ESPCTL_HOME: home, ESPCTL_CACHE: SHARED_CACHE, ...extraEnv };
  const espctl = (...args: string[]) => run(process.execPath, [BIN, ...args], { env });
  const stored = (name: string) => (existsSync(join(home, name)) ? readFileSync(join(home, name), 'utf8') : '');
  return Object.assign(espctl, {
    home,
    env,
    json: (...args: string[]) => espctl(...args, '--json'),
    /** Runs it with something on stdin. */
    fed: (input: string | Buffer, ...args: string[]) => run(process.execPath, [BIN, ...args], { env, input }),
    /** Starts it and leaves it running, with stdin open. */
    start: (...args: string[]) => start(process.execPath, [BIN, ...args], { env }),
    /** Starts it on a real pseudo-terminal, 80 columns wide. */
    atTerminal: (...args: string[]) => inTerminal([process.execPath, BIN, ...args], env),
    /** The same home with more in the environment. */
    withEnv: (more: Record<string, string>) => newEspctl({ ...env, ...more }),
    /** The text of a file in its home, or '' when there is none. */
    stored,
    devices: () => JSON.parse(stored('registry.json') || '{"devices":[]}').devices,
  });
}
