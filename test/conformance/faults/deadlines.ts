/** Every run in the matrix gets this `--timeout`, so that a busy machine does not end it before its fault strikes. */
export const TIMEOUT_MS = 30_000;
/** Shorter timers are pauses and poll intervals, and keep their length. */
const SHORTEST_DEADLINE_MS = 5000;

/** The deadlines of one run, which can be shortened while it is under way. */
export class Deadlines {
  #timers: NodeJS.Timeout[] = [];
  #speed = 1;

  /** Takes each timer that the run sets. */
  add(timer: NodeJS.Timeout) {
    if (timer._idleTimeout < SHORTEST_DEADLINE_MS) return;
    if (this.#speed === 1) this.#timers.push(timer);
    else this.#restart(timer);
  }

  /** Starts every deadline again, as if `--timeout` had been `ms`. */
  shortenTo(ms: number) {
    this.#speed = TIMEOUT_MS / ms;
    for (const timer of this.#timers.splice(0)) if (!timer._destroyed) this.#restart(timer);
  }

  /** Node has no public way to change the delay of a timer that its owner can still clear and refresh. */
  #restart(timer: NodeJS.Timeout) {
    timer._idleTimeout = Math.ceil(timer._idleTimeout / this.#speed);
    timer.refresh();
  }
}
