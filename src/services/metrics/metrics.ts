import { failed, type Result } from '../../core/outcome.js';
import { createDeviceContext } from '../../runtime/device-context.js';
import { runEach, runTask } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import { followDevices, type LiveDevice } from '../live/live.js';
import { byName, type DeviceStatus, inDeepSleep, onlineReport, statusOf, withoutAnswer } from '../status/status.js';
import { updateChecker } from '../status/updates.js';
import { type NumericReading, numericReadings } from './readings.js';

export interface DeviceMetrics extends DeviceStatus {
  /** Empty for a device that is offline. */
  readings: NumericReading[];
}

/** As in `status`, a result that failed has data too. */
export type MetricsResult = Result<DeviceMetrics> & { data: DeviceMetrics };

/** The status of a device that is online, with the firmware that it reports now. */
export function onlineStatus({ record, health }: LiveDevice): DeviceStatus {
  return { ...statusOf(record, health), ...(health?.firmware?.version && { firmware: health.firmware }) };
}

/** The result for a device that is offline or asleep. One that is asleep still has the readings that its driver knows. */
export function absentResult(session: Session, { name, record, error, states }: LiveDevice): MetricsResult {
  const failure: Result<never> = error
    ? { device: name, ok: false, outcome: 'failed', error }
    : failed(name, inDeepSleep());
  const result = record ? withoutAnswer(session, record, failure) : { ...failure, data: statusOf(undefined) };
  const readings = result.data.asleep ? numericReadings(states.values()) : [];
  return { ...result, data: { ...result.data, readings } } as MetricsResult;
}

/** Reads every selected device, or else all, once. A device fails too when only some of its readings do. */
export async function readMetrics(session: Session): Promise<MetricsResult[]> {
  const view = await followDevices(session, { once: true, isDistinct: true });
  await view.ready.finally(view.close);
  session.signal.throwIfAborted();
  const checkUpdate = updateChecker(session);
  const results = await runEach(session, view.devices(), async (device) => {
    const { record, health, states, failures } = device;
    if (device.status !== 'online' || !record || !health) return absentResult(session, device);
    const data: DeviceMetrics = { ...onlineStatus(device), readings: numericReadings(states.values()) };
    const context = createDeviceContext(session, record);
    const result = await runTask(context, async (signal) =>
      onlineReport(health, Object.assign(data, await checkUpdate(context, signal))),
    );
    const [error] = failures.values();
    return {
      ...(error ? { device: device.name, ok: false, outcome: 'failed', error } : result),
      data,
    } as MetricsResult;
  });
  return results.sort(byName);
}
