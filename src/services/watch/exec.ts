import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { formatDuration } from '../../core/duration.js';
import { badInput, messageOf } from '../../core/errors.js';
import { isNotice, type StreamEvent } from '../../core/events.js';
import { asTree, awaitTree, endTree } from '../../runtime/process-tree.js';
import type { Session } from '../../runtime/session.js';

const MAX_RUN_MS = 60_000;
/** With this many commands waiting, the stream waits too. */
const MAX_WAITING = 1000;
const STDERR = 2;

/**
 * Passes a stream on, and runs a shell command for each of its events, one at a time and in order. The event reaches
 * the command through its environment alone. What the command prints goes to stderr, and its failure is a warning.
 */
export async function* execForEach<Line extends StreamEvent>(
  session: Session,
  command: string | undefined,
  lines: AsyncIterable<Line>,
  isWanted: (line: Line) => boolean = () => true,
): AsyncGenerator<Line> {
  if (command === undefined) return yield* lines;
  checkCommand(command);
  if (session.settings.dryRun) {
    session.ui.warn('--exec: This is a dry run, so the command is not run.');
    return yield* lines;
  }
  let last = Promise.resolve();
  let waiting = 0;
  try {
    for await (const line of lines) {
      if (!isNotice(line) && isWanted(line)) {
        waiting++;
        last = last.then(() => runOrWarn(session, command, line)).finally(() => waiting--);
      }
      yield line;
      if (waiting >= MAX_WAITING) await last;
    }
  } finally {
    await last;
  }
}

/** `ESPCTL_EVENT` holds the event as JSON, and `ESPCTL_EVENT_NAME` each field. */
function environmentOf(event: StreamEvent): Record<string, string> {
  const variables: Record<string, string> = { ESPCTL_EVENT: JSON.stringify(event) };
  for (const [field, value] of Object.entries<unknown>(event)) {
    const name = field.replace(/[A-Z]/g, '_$&').replace(/\W/g, '_').toUpperCase();
    const text = typeof value === 'object' && value !== null ? JSON.stringify(value) : String(value ?? '');
    variables[`ESPCTL_EVENT_${name}`] = text.replaceAll('\0', '');
  }
  return variables;
}

export function checkCommand(command: string): void {
  if (command.trim() === '') throw badInput('--exec: The command is empty.', 'Is a shell variable unset?');
}

async function runOrWarn({ env, signal, ui }: Session, command: string, event: StreamEvent): Promise<void> {
  const failure = signal.aborted ? undefined : await runCommand(command, event, env, signal);
  if (failure && !signal.aborted) ui.warn(`--exec: The command for "${event.type}" ${failure}.`);
}

/** Runs a shell command for one event. Returns how it failed, as in `exited with 1`, or undefined. */
export async function runCommand(
  command: string,
  event: StreamEvent,
  env: NodeJS.ProcessEnv,
  signal: AbortSignal,
): Promise<string | undefined> {
  let timer: NodeJS.Timeout | undefined;
  let isOverdue = false;
  try {
    const child = spawn(command, {
      shell: true,
      env: { ...env, ...environmentOf(event) },
      stdio: ['ignore', STDERR, STDERR],
      ...asTree(),
    });
    timer = setTimeout(() => {
      isOverdue = true;
      endTree(child, 'SIGKILL');
    }, MAX_RUN_MS);
    const [code, killedBy] = await awaitTree(child, once(child, 'exit'), signal);
    if (isOverdue) return `was stopped after ${formatDuration(MAX_RUN_MS)}`;
    if (code === 0) return undefined;
    return killedBy ? `was ended by ${killedBy}` : `exited with ${code}`;
  } catch (error) {
    return `could not start: ${messageOf(error)}`;
  } finally {
    clearTimeout(timer);
  }
}
