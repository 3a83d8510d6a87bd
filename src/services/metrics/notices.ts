import { type Stamped, type StreamNotice, stamp } from '../../core/events.js';
import type { CapabilityName } from '../../drivers/capabilities/index.js';
import { isSilence } from '../../runtime/last-seen.js';
import type { Session } from '../../runtime/session.js';
import type { LiveDevice } from '../live/live.js';
import { absentResult } from './metrics.js';

/** Says once why a device is down or lacks readings, which the gauges do not show. Call it with each new status. */
export function noticeWriter(
  session: Session,
  emit: (line: Stamped<StreamNotice>) => void,
): (device: LiveDevice) => void {
  const outages = new WeakMap<LiveDevice, { since: string; cause: string }>();
  const failedParts = new WeakMap<LiveDevice, CapabilityName[]>();
  return (device) => {
    const { name, error, failures } = device;
    const outage = outages.get(device);
    if (error) {
      const cause = isSilence(error) ? 'silence' : error.code;
      const lost = cause === outage?.cause ? undefined : absentResult(session, device).error;
      if (!lost) return;
      outages.set(device, { since: outage?.since ?? new Date().toISOString(), cause });
      emit(stamp({ type: 'lost', error: lost }, name));
      return;
    }
    if (outage) emit(stamp({ type: 'gap', since: outage.since }, name));
    outages.delete(device);
    for (const [part, { message }] of failures) {
      if (!failedParts.get(device)?.includes(part)) session.ui.warn(`${name}: readings may be missing. ${message}`);
    }
    failedParts.set(device, [...failures.keys()]);
  };
}
