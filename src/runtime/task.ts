import { NO_DEADLINE, runStep, type StepWork } from '../core/step.js';
import type { TaskContext } from '../core/task-context.js';
import { DEFAULT_TIMEOUT_MS, type Session } from './session.js';
import type { Prompter } from './ui.js';

/** A {@link TaskContext} as the runtime and the services see it: with the session, and the means to start it. */
export interface Task extends TaskContext {
  readonly session: Session;
  /** What results and messages call it. */
  readonly label: string;
  /** Goes by another name from here on, as a device does once it is recognised. */
  rename(label: string): void;
  /** Runs the work as the task's outermost step, and closes what it opened. `parent` may be a step of another task. */
  run<T>(work: StepWork<T>, parent?: AbortSignal): Promise<T>;
  /** The signal of the outermost step, for what lasts as long as the task. */
  lifetime(): AbortSignal;
  /** Asks the user with the clock stopped. Returns undefined without a terminal. */
  ask<T>(signal: AbortSignal, dialogue: (prompter: Prompter) => Promise<T>): Promise<T | undefined>;
}

/** `usualMs` is the deadline when the user gave no `--timeout`. */
export function createTask(session: Session, label: string, usualMs = DEFAULT_TIMEOUT_MS): Task {
  const { settings, ui } = session;
  const timeoutMs = settings.timeoutMs ?? usualMs;
  const cleanUps = new Set<{ cleanUp(): unknown }>();
  let lifetime = session.signal;
  let isOver = false;

  return {
    session,
    timeoutMs,
    timeoutFor: (ms) => settings.timeoutMs ?? Math.max(ms, timeoutMs),
    get label() {
      return label;
    },
    rename(next) {
      ui.progress(label, undefined);
      label = next;
    },
    async run(work, parent = session.signal) {
      try {
        return await runStep(parent, timeoutMs, (signal, restartClock) => {
          lifetime = signal;
          return work(signal, restartClock);
        });
      } finally {
        isOver = true;
        ui.progress(label, undefined);
        await Promise.allSettled([...cleanUps].reverse().map(async ({ cleanUp }) => cleanUp()));
      }
    },
    lifetime: () => lifetime,
    step: runStep,
    finish: (parent, work, ms = timeoutMs) => runStep(parent, ms, work, true),
    ask: (signal, dialogue) => runStep(signal, NO_DEADLINE, () => session.ask(dialogue)),
    defer(cleanUp) {
      const entry = { cleanUp };
      if (isOver) void Promise.allSettled([Promise.resolve().then(cleanUp)]);
      else cleanUps.add(entry);
      return () => cleanUps.delete(entry);
    },
    warn: (text) => ui.warn(`${label}: ${text}`),
    progress(text, fraction) {
      if (!isOver) ui.progress(label, text, fraction);
    },
  };
}
