import { poll, within } from '../../core/async.js';
import { asObject, type Json, tryParseJson } from '../../core/json.js';
import type { StepWork } from '../../core/step.js';
import { type DeviceContext, httpOf, inboxOf } from '../context.js';
import { oxrsOf } from '../oxrs/client.js';
import { topicsOf } from '../oxrs/topics.js';
import { restartStep } from '../rejoin.js';

/** A board that restarts in mid-request never closes the connection. */
const ANSWER_MS = 2000;
const POLL_MS = 100;

const bootIdIn = (adopt: Json | undefined): Json | undefined => asObject(asObject(adopt).espctl).bootId;

/** Starts to watch, and returns a function that waits for a boot other than the present one. */
async function watchForBoot(context: DeviceContext, signal: AbortSignal): Promise<StepWork<unknown>> {
  const oxrs = context.shared(oxrsOf);
  const before = bootIdIn((await oxrs.adoptPayload(signal)).raw);
  const isNewBoot = (adopt: Buffer): true | undefined =>
    (bootIdIn(tryParseJson(adopt)) ?? before) !== before || undefined;
  if (!oxrs.hasHttp) {
    const inbox = await inboxOf(context, [topicsOf(context.device).adopt], signal);
    return (signal) => inbox.next(signal, ({ payload, retain }) => (retain ? undefined : isNewBoot(payload)));
  }
  const ask = async (signal: AbortSignal) =>
    isNewBoot((await context.shared(httpOf).request({ path: '/api/adopt', signal })).body);
  return (signal) => poll(POLL_MS, signal, () => within(ANSWER_MS, signal, ask));
}

/** Sends what restarts the device, and waits until it reports another boot. */
export async function restartedBy<T>(
  context: DeviceContext,
  send: () => Promise<T>,
  signal: AbortSignal,
): Promise<{ answer: T; backAfterMs: number }> {
  const untilBooted = await watchForBoot(context, signal);
  const startedAt = Date.now();
  const answer = await send();
  await restartStep(context, signal, untilBooted);
  const backAfterMs = Date.now() - startedAt;
  await context.checkIdentity({ again: true });
  return { answer, backAfterMs };
}
