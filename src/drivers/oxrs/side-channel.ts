import { abortable, withTimeout } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { shorten } from '../../core/text.js';
import { type DeviceContext, inboxOf } from '../context.js';
import { orError } from './or-error.js';
import { topicsOf } from './topics.js';

/** How long a broker may hold up work that goes over HTTP. */
const BROKER_WAIT_MS = 1500;
const COMPLAINT = /invalid|missing|unknown|not match|mismatch|failed/i;

/** Asks the broker something that the job can do without. Returns the error in place of the answer. */
export function bestEffort<T>(
  context: DeviceContext,
  work: () => Promise<T>,
  signal: AbortSignal,
): Promise<T | EspctlError> {
  const waitMs = Math.min(BROKER_WAIT_MS, context.timeoutMs / 2);
  return orError(
    withTimeout(waitMs, signal, (brief) => abortable(work(), brief)),
    signal,
  );
}

/**
 * Runs `work`, and returns the first complaint that the device logs meanwhile or within `lingerMs`. It answers 204 to
 * anything, so its log topic is the only place where it says that it skipped something.
 */
export async function complaintDuring(
  context: DeviceContext,
  lingerMs: number,
  work: () => Promise<void>,
  signal: AbortSignal,
): Promise<string | undefined> {
  const inbox = await bestEffort(context, async () => inboxOf(context, [topicsOf(context.device).log], signal), signal);
  await work();
  if (inbox instanceof EspctlError) return undefined;
  const messages = await bestEffort(context, () => inbox.collect(lingerMs, signal), signal);
  const lines =
    messages instanceof EspctlError ? [] : messages.filter(({ retain }) => !retain).map(({ payload }) => `${payload}`);
  const complaint = lines.find((line) => COMPLAINT.test(line));
  return complaint && shorten(complaint.trim(), 120);
}
