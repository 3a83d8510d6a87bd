import { poll, withTimeout } from '../../core/async.js';
import type { TaskContext } from '../../core/task-context.js';
import { restartStep } from '../rejoin.js';
import type { TasmotaClient } from './client.js';
import { uptimeOf } from './status.js';

const POLL_MS = 250;
/** A restarting device drops requests silently. */
const ANSWER_MS = 2000;
/** A restart loses more uptime than this. Rounding and a busy device lose less. */
const SLACK_SECONDS = 2;

/**
 * Runs `cause`, and waits until the device has restarted. It goes on answering for about two seconds, so only a lower
 * uptime is proof. Returns false for a release that reports no exact uptime.
 */
export async function throughRestart(
  client: TasmotaClient,
  task: TaskContext,
  cause: () => Promise<unknown>,
  signal: AbortSignal,
): Promise<boolean> {
  const readUptime = async (signal: AbortSignal): Promise<number | undefined> =>
    uptimeOf(await client.section('StatusSTS', signal));
  const before = await readUptime(signal);
  const readAt = performance.now();
  await cause();
  if (before === undefined) return false;
  return restartStep(task, signal, (signal) =>
    poll(POLL_MS, signal, async () => {
      const expected = before + (performance.now() - readAt) / 1000;
      const now = await withTimeout(ANSWER_MS, signal, readUptime);
      return (now !== undefined && now < expected - SLACK_SECONDS) || undefined;
    }),
  );
}
