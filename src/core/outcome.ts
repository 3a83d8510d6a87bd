import { type ErrorCode, EXIT_CODES, toEspctlError } from './errors.js';
import { redact } from './secrets.js';

/** The result of a job that did not fail. */
export interface Report<T> {
  outcome: 'confirmed' | 'unchanged' | 'sent';
  data: T;
  /** One sentence for the user; for `sent`, why the device could not confirm. */
  note?: string;
  /** A check found something (an alarm, drift, a pending update), which makes the exit code 6. */
  finding?: boolean;
}

/** What an action does to a device. Drivers and services declare effects, and the runtime enforces their rules. */
export type Effect =
  /** Changes stored settings or firmware, so it runs under the device's lock. */
  | { kind: 'write' }
  /** Runs under the lock too, and is refused during an alarm or while a motor runs, unless `force` is set. */
  | { kind: 'restart'; force?: boolean }
  /** Needs `--yes`: it erases, reflashes, unlocks, sounds an alarm or the like. `text` completes "This will …". */
  | { kind: 'hazard'; text: string };

/** The effects of an action that needs `--yes`, or none when there is no `text`. */
export const hazard = (text: string | undefined): Effect[] => (text ? [{ kind: 'hazard', text }] : []);

/** A write that is checked and ready. The runner performs it, or only shows it under `--dry-run`. */
export interface Action<T> {
  /** What will be sent, one line for each request or message. */
  sends: string[];
  effects?: Effect[];
  /** The data that a dry run reports. */
  preview?: object;
  perform(signal: AbortSignal): Promise<Report<T>>;
}

export type Plan<T> = Report<T> | Action<T>;

export interface ErrorReport {
  code: ErrorCode;
  message: string;
  hint?: string;
  maybeApplied?: boolean;
}

/** One entry of `results`. */
export type Result<T> = { device: string; ok: boolean; error?: ErrorReport } & (
  | Report<T>
  | { outcome: 'failed'; error: ErrorReport }
  | { outcome: 'skipped'; reason: 'dry-run'; data: { wouldSend: string[] } }
  | { outcome: 'skipped'; reason: 'halted' }
  /** `missing` is the entity, output or light that a member of a group lacks. */
  | { outcome: 'skipped'; reason: 'unsupported'; missing?: string }
  | { outcome: 'skipped'; reason: 'asleep'; note: string }
);

export const confirmed = <T>(data: T): Report<T> => ({ outcome: 'confirmed', data });
export const unchanged = <T>(data: T): Report<T> => ({ outcome: 'unchanged', data });
export const sent = <T>(data: T, note: string): Report<T> => ({ outcome: 'sent', data, note });

export function isAction<T>(plan: Plan<T>): plan is Action<T> {
  return 'perform' in plan;
}

export function hasReport<T>(result: Result<T>): result is Result<T> & Report<T> {
  return result.outcome !== 'failed' && result.outcome !== 'skipped';
}

/** Carries out a plan that is part of a larger action. */
export async function perform<T>(plan: Plan<T>, signal: AbortSignal): Promise<Report<T>> {
  return isAction(plan) ? plan.perform(signal) : plan;
}

/** Changes the data that a plan reports, whether it is already known or still to come. */
export function mapPlan<T, R>(plan: Plan<T>, change: (data: T) => R): Plan<R> {
  const changed = (report: Report<T>): Report<R> => ({ ...report, data: change(report.data) });
  return isAction(plan) ? { ...plan, perform: async (signal) => changed(await plan.perform(signal)) } : changed(plan);
}

export function reportError(error: unknown): ErrorReport {
  const { code, message, hint, maybeApplied } = toEspctlError(error);
  return { code, message: redact(message), ...(hint && { hint: redact(hint) }), ...(maybeApplied && { maybeApplied }) };
}

export function failed(device: string, error: unknown): Result<never> {
  return { device, ok: false, outcome: 'failed', error: reportError(error) };
}

export function halted(device: string): Result<never> {
  return { device, ok: false, outcome: 'skipped', reason: 'halted' };
}

/** The exit code of a run: 2, then 6, then 5, and when every device failed 4, then 3, then 1. */
export function exitCodeOf(results: readonly Result<unknown>[]): number {
  const codes = new Set(results.map(({ error }) => error && EXIT_CODES[error.code]));
  if (codes.has(2)) return 2;
  if (results.some((result) => hasReport(result) && result.finding)) return 6;
  if (results.every(({ ok }) => ok)) return 0;
  const wasTried = (result: Result<unknown>): boolean => result.outcome !== 'skipped' || result.reason === 'dry-run';
  if (results.some((result) => result.ok && wasTried(result))) return 5;
  return ([4, 3] as const).find((code) => codes.has(code)) ?? 1;
}
