import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { BIN, newEspctl } from '../../support/cli.js';
import { start } from '../../support/process.js';

export const MiB = 1024 * 1024;
/** No test here is about time. */
export const PATIENT = ['--timeout', '60s'];
const HEAP_MB = 512;
/** Buffers lie outside the heap, so the process as a whole has a cap too. */
const PROCESS_MB = 1024;
/** `ulimit -d` counts address space that is never touched too, and from version 24 Node starts with 500 MB of that. */
const RESERVED_KB = existsSync('/proc/self/status')
  ? Number(execFileSync(process.execPath, ['-p', "/VmData:\\s*(\\d+)/.exec(fs.readFileSync('/proc/self/status'))[1]"]))
  : 0;

/** The real espctl with --json and a home of its own, in as much memory as a small board computer has. */
export function cappedEspctl(env = {}, heapMb = HEAP_MB) {
  const espctl = newEspctl(env);
  const node = [process.execPath, `--max-old-space-size=${heapMb}`, BIN];
  const capped = ['-c', `ulimit -d ${RESERVED_KB + PROCESS_MB * 1024} && exec "$@"`, 'sh', ...node];
  const begin = (...args: string[]) => start('sh', [...capped, ...args, '--json'], { env: espctl.env });
  return Object.assign((...args: string[]) => begin(...args).finished(), { start: begin, home: espctl.home });
}

/** Text of exactly `bytes`, with its `*` blown up. */
export const filled = (template: string, bytes: number) =>
  template.replace('*', 'x'.repeat(bytes - template.length + 1));

/** What a run came to: its exit code, and its error's code and message if it has one. */
export function verdictOf(run) {
  if (run.stdout === '') return `${run.code} ${run.stderr.slice(0, 500)}`;
  const { error } = run.result;
  return error ? `${run.code} ${error.code} ${error.message}` : `${run.code}`;
}
