/** The time and the resources of one task: one device's part in a run, one port being flashed, one request. */
export interface Scope {
  /** Aborts at the deadline and on Ctrl-C. Read it afresh for each call: a new deadline may bring a new signal. */
  readonly signal: AbortSignal;
  /** What `--timeout` or the job gave. */
  readonly timeoutMs: number;
  /** Sets a new deadline, `ms` from now. `Infinity` lifts it. */
  allow(ms: number): void;
  /** Like {@link allow}, for a stage that takes longer than usual. A `--timeout` from the user goes first. */
  need(ms: number): void;
  /** Runs what must not be left half done, such as restoring a light, on a new deadline and even after Ctrl-C. */
  finishing<T>(work: () => Promise<T>): Promise<T>;
  /** Registers what to close when the task is over. */
  defer(cleanUp: () => unknown): void;
  warn(text: string): void;
  /** Tells a user at a terminal what is going on; `fraction` draws a bar. */
  progress(text: string, fraction?: number): void;
}
