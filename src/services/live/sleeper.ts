import { abortable, sleep } from '../../core/async.js';
import { EspctlError, isUnreachable } from '../../core/errors.js';
import { NO_DEADLINE } from '../../core/step.js';
import { providerOf } from '../../drivers/index.js';
import { createDeviceContext, type Selected } from '../../runtime/device-context.js';
import { REROUTED, type RecordWatcher } from '../../runtime/record-watcher.js';
import type { Session } from '../../runtime/session.js';
import type { Values } from './values.js';

const RETRY_MS = 500;

export const isHeardAsleep = (device: Selected): boolean =>
  providerOf(device, 'events')?.worksAsleep?.(device) === true;

/** A broker that falls silent must not pass for a device that sleeps. */
function blameBroker(error: unknown): unknown {
  if (error === REROUTED) return undefined;
  return isUnreachable(error) ? new EspctlError('BROKER_UNREACHABLE', error.message, error) : error;
}

/**
 * Listens to a battery device that may be awake too briefly to be read, whatever becomes of the attempts to read it. It
 * ends with `end`, or when the record no longer allows it. `onState` gets the cause while it cannot listen.
 */
export async function listenToSleeper(
  { session, records, values }: { session: Session; records: RecordWatcher; values: Values },
  first: Selected,
  onState: (error: unknown) => void,
  end: AbortSignal,
): Promise<void> {
  for (let device = first; !end.aborted && isHeardAsleep(device); device = records.current(device)) {
    const context = createDeviceContext(session, device);
    const listen = async (signal: AbortSignal): Promise<never> => {
      await (await context.use('events')).listen((event) => values.reportUnlisted(event), signal);
      onState(undefined);
      throw await context.step(signal, NO_DEADLINE, (signal) => abortable(context.lost, signal));
    };
    await context
      .run((signal) => Promise.race([listen(signal), records.untilRerouted(context)]), end)
      .catch((error: unknown) => onState(blameBroker(error)));
    await sleep(RETRY_MS, end).catch(() => {});
  }
  onState(undefined);
}
