import { EspctlError, fileError, systemCode } from '../core/errors.js';

const SIGNAL_EXIT_CODES = { SIGINT: 130, SIGTERM: 143, SIGHUP: 129 } as const;
/** How a closed pipe shows. Windows may say EOF, and macOS ENOTCONN. */
const READER_GONE = ['EPIPE', 'ECONNRESET', 'EOF', 'ENOTCONN'];

const stop = new AbortController();
let forcedExitCode: number | undefined;
let isReaderGone = false;

/** Aborts on Ctrl-C, on SIGTERM, and when stdout can take no more. */
export const stopSignal: AbortSignal = stop.signal;

/** Whether the reader of stdout has left, as `head` does. That is no failure. */
export function readerIsGone(): boolean {
  return isReaderGone;
}

/** Asks the command to wind up. Asked twice, it ends the process at once. */
export function interrupt(signal: keyof typeof SIGNAL_EXIT_CODES): void {
  if (forcedExitCode !== undefined) process.exit(SIGNAL_EXIT_CODES[signal]);
  forcedExitCode = SIGNAL_EXIT_CODES[signal];
  stop.abort(new EspctlError('INTERRUPTED', `Stopped by ${signal}.`));
}

function onOutputError(error: Error): void {
  if (stopSignal.aborted) return;
  if (READER_GONE.includes(systemCode(error) ?? '')) isReaderGone = true;
  else {
    forcedExitCode = 1;
    process.stderr.write(`Error: ${fileError(error, 'write to', 'stdout').message}\n`);
  }
  stop.abort(new EspctlError('INTERRUPTED', 'The output was closed.'));
}

export function takeOverProcess(): void {
  // Node exits with this if a promise never settles, and that must not look like success.
  process.exitCode = 1;
  // A bundled library's use of an old Node API is nothing that a user can fix, and cron would mail it every time.
  process.noDeprecation = true;
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) process.on(signal, () => interrupt(signal));
  // oclif's own listener swallows EPIPE, which would keep a stream running with no reader.
  process.stdout.removeAllListeners('error').on('error', onOutputError);
  process.stderr.on('error', () => {});
}

/** Exits once all output is delivered, however slow its reader, and whatever timers a library has left behind. */
export async function exit(code: number): Promise<never> {
  for (const stream of [process.stdout, process.stderr]) {
    if (stream.writableLength > 0) await new Promise((resolve) => stream.write('', resolve));
  }
  // A failed write is reported a tick later.
  await new Promise(setImmediate);
  return process.exit(forcedExitCode ?? code);
}
