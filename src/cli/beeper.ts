const BELL = '\x07';

/** Rings the terminal's bell at a pace that may change at any time. Off a terminal it does nothing. */
export class Beeper {
  #timer: NodeJS.Timeout | undefined;
  #rangAt = Number.NEGATIVE_INFINITY;

  /** The new pace counts from the last beep, so a stronger signal is heard at once. */
  pace(intervalMs: number): void {
    if (!process.stderr.isTTY) return;
    this.stop();
    const now = performance.now();
    if (now >= this.#rangAt + intervalMs) {
      process.stderr.write(BELL);
      this.#rangAt = now;
    }
    this.#timer = setTimeout(() => this.pace(intervalMs), this.#rangAt + intervalMs - now);
  }

  stop(): void {
    clearTimeout(this.#timer);
  }
}
