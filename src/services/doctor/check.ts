import { type ErrorCode, hasCode } from '../../core/errors.js';
import { reportError } from '../../core/outcome.js';
import { redact } from '../../core/secrets.js';

export type CheckName =
  | 'node'
  | 'registry'
  | 'broker'
  | 'serial'
  | 'toolchain'
  | 'name'
  | 'port'
  | 'api'
  | 'broker-link'
  | 'round-trip'
  | 'faults'
  | 'client-id'
  | 'retained';

/** A `warning` may be harmless, or affect only a command that the user never runs. `failed` makes the exit code 6. */
export type Status = 'ok' | 'warning' | 'failed' | 'skipped';

/** One line of the report. */
export interface Check {
  check: CheckName;
  device?: string;
  status: Status;
  message: string;
  hint?: string;
  /** Set where the check ended in an error. */
  code?: ErrorCode;
  /** The topic of the retained message that it is about. */
  topic?: string;
}

const withStatus =
  (status: Status) =>
  (check: CheckName, message: string, hint?: string): Check => ({
    check,
    status,
    message: redact(message),
    ...(hint && { hint: redact(hint) }),
  });

export const passed = withStatus('ok');
export const warning = withStatus('warning');
export const failure = withStatus('failed');
export const skipped = withStatus('skipped');

export const hasFailed = (checks: readonly Check[]): boolean => checks.some(({ status }) => status === 'failed');

/** Runs a check. An error becomes its result, so that one failure does not hide the next. */
export async function attempt(
  check: CheckName,
  work: () => Promise<Check | Check[]>,
  status: Status = 'failed',
): Promise<Check[]> {
  try {
    return [await work()].flat();
  } catch (error) {
    if (hasCode(error, 'INTERRUPTED')) throw error;
    return [{ check, status, ...reportError(error) }];
  }
}

export function elapsedSince(startedAt: number): string {
  return `${Math.ceil(performance.now() - startedAt)} ms`;
}
