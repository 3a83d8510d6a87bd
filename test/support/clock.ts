import { onTestFinished, vi } from 'vitest';

/** Replaces the timers, `Date` and `performance.now` with a clock that moves only when the test advances it. */
export function injectClock() {
  vi.useFakeTimers({
    now: 0,
    toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'Date', 'performance'],
  });
  onTestFinished(() => void vi.useRealTimers());
  return {
    advance: (ms: number) => vi.advanceTimersByTimeAsync(ms),
    pendingTimers: () => vi.getTimerCount(),

    /** Lets time pass until the work has ended, and returns its value or error with the time that it took. */
    async measure(work: Promise<unknown>) {
      const start = Date.now();
      const ended = work.then(
        (value) => ({ value, ms: Date.now() - start }),
        (error) => ({ error, ms: Date.now() - start }),
      );
      await vi.runAllTimersAsync();
      return ended;
    },
  };
}
