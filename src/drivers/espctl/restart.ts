import { explainTimeout, poll, within } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { asObject, type Json, tryParseJson } from '../../core/json.js';
import { httpOf, inboxOf, type Link } from '../link.js';
import { oxrsOf } from '../oxrs/client.js';
import { topicsOf } from '../oxrs/topics.js';

const RESTART_MS = 60_000;
/** A board that restarts in mid-request never closes the connection. */
const ANSWER_MS = 2000;
const POLL_MS = 100;

const bootIdIn = (adopt: Json | undefined): Json | undefined => asObject(asObject(adopt).espctl).bootId;

/** Starts to watch, and gives a function that waits for a boot other than the present one. */
async function watchForBoot(link: Link): Promise<() => Promise<unknown>> {
  const oxrs = link.shared(oxrsOf);
  const before = bootIdIn((await oxrs.adoptPayload()).raw);
  const isNewBoot = (adopt: Buffer): true | undefined =>
    (bootIdIn(tryParseJson(adopt)) ?? before) !== before || undefined;
  if (!oxrs.hasHttp) {
    const inbox = await inboxOf(link, [topicsOf(link.device).adopt]);
    return () => inbox.next(link.signal, ({ payload, retain }) => (retain ? undefined : isNewBoot(payload)));
  }
  const ask = async (signal: AbortSignal) =>
    isNewBoot((await link.shared(httpOf).request({ path: '/api/adopt', signal })).body);
  return () => poll(POLL_MS, link.signal, () => within(ANSWER_MS, link.signal, ask));
}

/** Sends what restarts the device, and waits until it reports another boot. */
export async function restartedBy<T>(link: Link, send: () => Promise<T>): Promise<{ answer: T; backAfterMs: number }> {
  const untilBooted = await watchForBoot(link);
  const startedAt = Date.now();
  const answer = await send();
  link.need(RESTART_MS);
  link.progress('waiting for it to come back');
  const hint = 'It may need longer (--timeout), or have got another address: try `espctl discover`.';
  await explainTimeout(
    untilBooted(),
    () => new EspctlError('TIMEOUT', 'It is restarting, and has not come back.', { hint }),
  );
  const backAfterMs = Date.now() - startedAt;
  await link.checkIdentity({ again: true });
  return { answer, backAfterMs };
}
