import type { StepWork } from './step.js';

/** One task: one device's part in a run, one port being flashed, one request. Its work is handed a signal. */
export interface TaskContext {
  /** The usual deadline of a step: `--timeout`, or else the job's default. */
  readonly timeoutMs: number;
  /** The deadline for a step that usually needs `usualMs`. A `--timeout` from the user takes precedence. */
  timeoutFor(usualMs: number): number;
  /**
   * Runs `work` with a signal of its own, which aborts after `ms`, when `parent` does, and when the step ends. The
   * clock of the step that `parent` belongs to stands still meanwhile, and starts again from zero. For an attempt that
   * counts against the present deadline, use `withTimeout`.
   */
  step<T>(parent: AbortSignal, ms: number, work: StepWork<T>): Promise<T>;
  /** A step for what must not be left half done, such as restoring a light. It runs even after Ctrl-C or a timeout. */
  finish<T>(parent: AbortSignal, work: StepWork<T>, ms?: number): Promise<T>;
  /** Registers what to close when the task is over. Returns a function that withdraws it. */
  defer(cleanUp: () => unknown): () => void;
  warn(text: string): void;
  /** Shows a user at a terminal what is going on; `fraction` draws a bar. */
  progress(text: string, fraction?: number): void;
}
