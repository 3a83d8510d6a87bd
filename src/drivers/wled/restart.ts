import { poll, within } from '../../core/async.js';
import { hasCode } from '../../core/errors.js';
import { asNumber, asObject, type Json, type JsonObject } from '../../core/json.js';
import type { TaskContext } from '../../core/task-context.js';
import { restartStep } from '../rejoin.js';
import type { WledClient } from './client.js';

export const RESTART_REQUEST = 'POST /json/state {"rb":true}';
/** A board that restarts in mid-request never closes the connection. */
const ANSWER_MS = 2000;
const POLL_MS = 200;
/** The uptime is in whole seconds. */
const SLACK_SECONDS = 1.5;

const uptimeIn = (info: Json): number => asNumber(asObject(info).uptime) ?? Number.NaN;

/** Sends a state object that restarts the device, and waits until its uptime shows that. Returns how long it took. */
export async function restart(
  client: WledClient,
  context: TaskContext,
  signal: AbortSignal,
  request: JsonObject = { rb: true },
): Promise<number> {
  // A board that has only just started would report the same uptime after a restart.
  const before = await poll(POLL_MS, signal, async () => {
    const uptime = uptimeIn(await client.get('/json/info', signal));
    return uptime < SLACK_SECONDS ? undefined : uptime;
  });
  const startedAt = performance.now();
  await client.post('/json/state', request, signal).catch((error: unknown) => {
    // It may restart before its reply is out.
    if (!hasCode(error, 'CONNECTION_LOST')) throw error;
  });
  const hasRestarted = async (signal: AbortSignal): Promise<true | undefined> => {
    const withoutRestart = before + (performance.now() - startedAt) / 1000;
    return uptimeIn(await client.get('/json/info', signal)) < withoutRestart - SLACK_SECONDS || undefined;
  };
  await restartStep(context, signal, (signal) => poll(POLL_MS, signal, () => within(ANSWER_MS, signal, hasRestarted)));
  return Math.round(performance.now() - startedAt);
}
