import { poll, withTimeout } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { asNumber, asObject, type JsonObject } from '../../core/json.js';
import type { TaskContext } from '../../core/task-context.js';
import { restartStep } from '../rejoin.js';
import type { Api } from './api.js';
import { componentsOf } from './components.js';

const POLL_MS = 250;
/** A restarting device drops requests silently. */
const ANSWER_MS = 3000;
/** The uptime comes in whole seconds, from another clock. */
const SLACK_SECONDS = 2;
const SHORT_UPTIME_SECONDS = 10;

/** Throws while an alarm sounds or a cover moves. A cover that restarts on its way loses its position. */
export function refuseUnsafeRestart(status: JsonObject, hint = 'Wait until that is over.'): void {
  for (const { type, status: part } of componentsOf({ status, config: {} }, ['smoke', 'flood', 'cover'])) {
    if (part.alarm !== true && part.state !== 'opening' && part.state !== 'closing') continue;
    const danger = type === 'cover' ? 'A cover is moving' : `There is a ${type} alarm`;
    throw new EspctlError('UNSAFE', `${danger}, and this would restart the device.`, { hint });
  }
}

/** Restarts the device and waits for it. Only an uptime that has started again proves the restart. */
export async function restart(
  api: Api,
  checkBoard: (signal: AbortSignal) => Promise<unknown>,
  task: TaskContext,
  signal: AbortSignal,
): Promise<{ isProven: boolean; backAfterMs: number }> {
  const readUptime = async (signal: AbortSignal): Promise<number> =>
    asNumber(asObject((await api.status(signal)).sys).uptime) ?? Number.NaN;
  const before = await readUptime(signal);
  const askedAt = performance.now();
  await api.reboot().send(signal);
  let hasGoneAway = false;
  const isProven = await restartStep(task, signal, (signal) =>
    poll(POLL_MS, signal, async () => {
      const wasAway = hasGoneAway;
      const unbroken = before + (performance.now() - askedAt) / 1000;
      hasGoneAway = true;
      const uptime = await withTimeout(ANSWER_MS, signal, async (signal) => {
        await checkBoard(signal);
        return readUptime(signal);
      });
      hasGoneAway = false;
      if (uptime < before || uptime + SLACK_SECONDS < unbroken) return true;
      // After a short uptime, the next boot may not be told from the last. Otherwise the restart is still to come.
      return wasAway && !(before > SHORT_UPTIME_SECONDS) ? false : undefined;
    }),
  );
  return { isProven, backAfterMs: Math.round(performance.now() - askedAt) };
}
