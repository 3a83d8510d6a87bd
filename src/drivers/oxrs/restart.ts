import { abortable, explainTimeout, poll, sleep, within, withTimeout } from '../../core/async.js';
import { EspctlError, hasCode, isUnreachable } from '../../core/errors.js';
import { httpOf, inboxOf, type Link } from '../link.js';
import { oxrsOf } from './client.js';
import { saysOnline } from './payload.js';
import { topicsOf } from './topics.js';

const RESTART_MS = 60_000;
/** A board that is starting takes longer than this to answer, and one that is running does not. */
const ANSWER_MS = 1500;
const LEAVING_MS = 4000;
const POLL_MS = 30;
const RETURN_POLL_MS = 200;

async function answers(link: Link): Promise<boolean> {
  const path = new URL(link.shared(oxrsOf).url('/mqtt')).pathname;
  try {
    return (
      (await withTimeout(ANSWER_MS, link.signal, (signal) => link.shared(httpOf).request({ path, signal }))).status ===
      200
    );
  } catch (error) {
    if (link.signal.aborted || !(isUnreachable(error) || hasCode(error, 'BAD_REPLY'))) throw error;
    return false;
  }
}

/** The device has no uptime to read, so over HTTP a restart shows only as a time without answers. */
export async function untilGone(link: Link, send: () => Promise<void>): Promise<void> {
  link.need(RESTART_MS);
  // It may restart before it replies, and then it does not even close the connection.
  await within(ANSWER_MS, link.signal, (brief) => abortable(send(), brief)).catch((error: unknown) => {
    if (!hasCode(error, 'CONNECTION_LOST')) throw error;
  });
  const giveUpAt = Date.now() + Math.min(LEAVING_MS, link.timeoutMs * 0.8);
  while (await answers(link)) {
    if (Date.now() > giveUpAt) {
      throw new EspctlError('NOT_CONFIRMED', 'It took the request, but was never seen to restart.');
    }
    await sleep(POLL_MS, link.signal);
  }
}

async function overHttp(link: Link, send: () => Promise<void>): Promise<void> {
  await untilGone(link, send);
  await poll(RETURN_POLL_MS, link.signal, async () => (await answers(link)) || undefined);
}

/** The device itself says "online" each time that it connects. */
async function throughBroker(link: Link, send: () => Promise<void>): Promise<void> {
  const inbox = await inboxOf(link, [topicsOf(link.device).lwt]);
  link.need(RESTART_MS);
  await send();
  await inbox.next(link.signal, ({ payload, retain }) => (!retain && saysOnline(payload)) || undefined);
}

/** Sends what restarts the device, and gives how long it took until it was back. */
export async function untilRestarted(link: Link, send: () => Promise<void>): Promise<number> {
  const startedAt = Date.now();
  link.progress('waiting for it to come back');
  const hint = 'It may need longer (--timeout), or have got another address: try `espctl discover`.';
  await explainTimeout(
    link.shared(oxrsOf).hasHttp ? overHttp(link, send) : throughBroker(link, send),
    () => new EspctlError('TIMEOUT', 'It was told to restart, and has not come back.', { hint }),
  );
  const backAfterMs = Date.now() - startedAt;
  await link.checkIdentity({ again: true });
  return backAfterMs;
}
