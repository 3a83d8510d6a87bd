import { AsyncLocalStorage } from 'node:async_hooks';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { ROOT } from '../../support/cli.js';
import { afterFile } from '../../support/scratch.js';
import type { Deadlines } from './deadlines.js';
import { commandOf } from './rows.js';

const { COMMANDS } = createRequire(import.meta.url)(join(ROOT, 'dist', 'commands.cjs'));
const runs = new AsyncLocalStorage<{ env: object; stdout: string; stderr: string; deadlines?: Deadlines }>();

const ownEnv = process.env;
Object.defineProperty(process, 'env', { configurable: true, get: () => runs.getStore()?.env ?? ownEnv });
afterFile(() => Object.defineProperty(process, 'env', { value: ownEnv, writable: true }));

const ownSetTimeout = setTimeout;
globalThis.setTimeout = Object.assign((...args: Parameters<typeof setTimeout>) => {
  const timer = ownSetTimeout(...args);
  runs.getStore()?.deadlines?.add(timer);
  return timer;
}, ownSetTimeout);
afterFile(() => (globalThis.setTimeout = ownSetTimeout));

for (const name of ['stdout', 'stderr']) {
  const write = process[name].write.bind(process[name]);
  process[name].write = (chunk, ...rest) => {
    const run = runs.getStore();
    if (!run) return write(chunk, ...rest);
    run[name] += chunk;
    rest.find((one) => typeof one === 'function')?.();
    return true;
  };
}

/** Runs a built command inside this process, with an environment and output of its own, at a fraction of the cost. */
export async function runInProcess(argv: string[], env: object, deadlines?: Deadlines) {
  const id = commandOf(argv);
  const run = { env, stdout: '', stderr: '', deadlines };
  const command = Object.assign(new COMMANDS[id](argv.slice(id.split(':').length), { bin: 'espctl' }), { id });
  const code: number = await runs.run(run, () => command.run());
  return { code, stdout: run.stdout, stderr: run.stderr };
}

/** The same with --json. Returns every JSON line and result, and the fields of the first result or else of the last line. */
export async function runForResult(argv: string[], env: object) {
  const run = await runInProcess([...argv, '--json'], env);
  const lines = run.stdout.split('\n').flatMap((line) => (line ? [JSON.parse(line)] : []));
  const { results = [], ...document } = lines.at(-1) ?? {};
  return { ...document, ...results[0], ...run, lines, results, printed: run.stdout + run.stderr };
}
