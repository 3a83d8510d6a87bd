import { abortable, poll, sleep, within, withTimeout } from '../../core/async.js';
import { EspctlError, hasCode, isUnreachable } from '../../core/errors.js';
import type { Inbox } from '../../protocols/mqtt/inbox.js';
import { type DeviceContext, httpOf, inboxOf } from '../context.js';
import { Rejoin, restartStep } from '../rejoin.js';
import { oxrsOf } from './client.js';
import { orError } from './or-error.js';
import { saysOnline } from './payload.js';
import { bestEffort } from './side-channel.js';
import { topicsOf } from './topics.js';

/** A board that is starting takes longer than this to answer, and one that is running does not. */
const ANSWER_MS = 1500;
const LEAVING_MS = 4000;
const POLL_MS = 30;
const RETURN_POLL_MS = 200;
/** The web server answers before the device has joined its broker. */
const REJOIN_MS = 10_000;

export interface Restart {
  backAfterMs: number;
  /** Whether its last will showed that it left the broker and joined again. Stock firmware reports no uptime. */
  isProven: boolean;
}

async function answers(context: DeviceContext, signal: AbortSignal): Promise<boolean> {
  const path = new URL(context.shared(oxrsOf).url('/mqtt')).pathname;
  try {
    return (
      (await withTimeout(ANSWER_MS, signal, (signal) => context.shared(httpOf).request({ path, signal }))).status ===
      200
    );
  } catch (error) {
    if (signal.aborted || !(isUnreachable(error) || hasCode(error, 'BAD_REPLY'))) throw error;
    return false;
  }
}

/** Sends what restarts the device, and waits until it stops answering: over HTTP there is no other sign. */
export async function untilGone(context: DeviceContext, send: () => Promise<void>, signal: AbortSignal): Promise<void> {
  // It may restart before it replies, and then it does not even close the connection.
  await within(ANSWER_MS, signal, (brief) => abortable(send(), brief)).catch((error: unknown) => {
    if (!hasCode(error, 'CONNECTION_LOST')) throw error;
  });
  const giveUpAt = Date.now() + Math.min(LEAVING_MS, context.timeoutMs * 0.8);
  while (await answers(context, signal)) {
    if (Date.now() > giveUpAt) {
      throw new EspctlError('NOT_CONFIRMED', 'The device accepted the request, but was never seen to restart.');
    }
    await sleep(POLL_MS, signal);
  }
}

/** Resolves when the device is online, with whether its last will showed that it had left. */
function untilOnline(will: Inbox, signal: AbortSignal, needsProof: boolean): Promise<boolean> {
  const rejoin = new Rejoin();
  return will.next(signal, ({ payload, retain }) => {
    const hasLeft = retain ? undefined : rejoin.see(saysOnline(payload));
    return needsProof ? hasLeft || undefined : hasLeft;
  });
}

/** Subscribes to the last will of a device that is on its broker now. A broker that is down does not block a restart. */
async function watchWill(context: DeviceContext, signal: AbortSignal): Promise<Inbox | undefined> {
  if (!context.device.routes.mqtt) return undefined;
  const will = await bestEffort(
    context,
    async () => {
      const inbox = await inboxOf(context, [topicsOf(context.device).lwt], signal);
      const status = (await inbox.stored(signal)).at(-1);
      return status && saysOnline(status.payload) ? inbox : undefined;
    },
    signal,
  );
  return will instanceof EspctlError ? undefined : will;
}

/** A slow reply looks just like a restart, so silence is only the cue to wait. The proof comes from the broker. */
async function overHttp(
  context: DeviceContext,
  send: () => Promise<void>,
  keepsBroker: boolean,
  signal: AbortSignal,
): Promise<Restart> {
  const will = keepsBroker ? await watchWill(context, signal) : undefined;
  const startedAt = Date.now();
  await restartStep(context, signal, async (signal) => {
    await untilGone(context, send, signal);
    await poll(RETURN_POLL_MS, signal, async () => (await answers(context, signal)) || undefined);
  });
  const backAfterMs = Date.now() - startedAt;
  await context.checkIdentity({ again: true });
  if (!will) return { backAfterMs, isProven: false };
  const rejoin = context.step(signal, Math.min(REJOIN_MS, context.timeoutMs), (signal) =>
    untilOnline(will, signal, true),
  );
  return { backAfterMs, isProven: (await orError(rejoin, signal)) === true };
}

async function throughBroker(context: DeviceContext, send: () => Promise<void>, signal: AbortSignal): Promise<Restart> {
  const will = await inboxOf(context, [topicsOf(context.device).lwt], signal);
  const startedAt = Date.now();
  await send();
  const isProven = await restartStep(context, signal, (signal) => untilOnline(will, signal, false));
  return { backAfterMs: Date.now() - startedAt, isProven };
}

/** Sends what restarts the device, and waits until it is back. A reset that erases the broker clears `keepsBroker`. */
export function untilRestarted(
  context: DeviceContext,
  send: () => Promise<void>,
  signal: AbortSignal,
  { keepsBroker = true } = {},
): Promise<Restart> {
  return context.shared(oxrsOf).hasHttp
    ? overHttp(context, send, keepsBroker, signal)
    : throughBroker(context, send, signal);
}
