import { runStep } from '../../src/core/step.js';

/** As much of a task context as a protocol needs. */
export const bareTask = { step: runStep, timeoutFor: (ms: number) => ms, progress() {} };
