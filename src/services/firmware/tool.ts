import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { stripVTControlCharacters } from 'node:util';
import { EspctlError, messageOf } from '../../core/errors.js';
import { asTree, awaitTree } from '../../runtime/process-tree.js';

export interface ToolRun {
  env: NodeJS.ProcessEnv;
  signal: AbortSignal;
  /** The file to which every line is added. */
  log?: string;
  onLine?: (line: string) => void;
}

/** Calls `listener` with each line of a child's stdout and stderr, without colours. */
export function onLines(child: ChildProcessWithoutNullStreams, listener: (line: string) => void): void {
  for (const input of [child.stdout, child.stderr]) {
    createInterface({ input }).on('line', (line) => listener(stripVTControlCharacters(line)));
  }
}

/** Runs a build tool to its end, and says whether it succeeded. The signal stops it with the compilers under it. */
export async function runTool(
  command: string,
  args: string[],
  { env, signal, log, onLine }: ToolRun,
): Promise<boolean> {
  const child = spawn(command, args, { env, ...asTree() });
  child.stdin.end();
  onLines(child, (line) => {
    if (log) appendFileSync(log, `${line}\n`);
    onLine?.(line);
  });
  const closed = once(child, 'close').catch((error: unknown) => {
    const hint = 'Check that it is installed, and that ESPCTL_ESPHOME, if set, names the esphome program.';
    throw new EspctlError('TOOL_MISSING', `Cannot run ${command}: ${messageOf(error)}.`, { hint, cause: error });
  });
  const [code] = await awaitTree(child, closed, signal);
  signal.throwIfAborted();
  return code === 0;
}
