import { isDeepStrictEqual } from 'node:util';
import type { Device } from '../../core/device.js';
import { EspctlError } from '../../core/errors.js';
import { confirmed, failed, hasReport, type Report, type Result, sent } from '../../core/outcome.js';
import type { HealthStatus } from '../../drivers/capabilities/health.js';
import type { DeviceContext } from '../../drivers/context.js';
import { createDeviceContext } from '../../runtime/device-context.js';
import { isSilence, lastSeen, sleepOf } from '../../runtime/last-seen.js';
import { isReady, resolveDevices } from '../../runtime/resolve.js';
import { runEach, runTask } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import { writeAtomically } from '../../store/files.js';
import { type EsphomeBuild, esphomeBuildOf } from '../device/devices.js';
import { updateChecker } from './updates.js';

/** Null means that the firmware does not report it. An offline device shows what its record holds. */
export interface DeviceStatus extends EsphomeBuild, Pick<Device, 'address' | 'mac' | 'tags' | 'firmware'> {
  online: boolean;
  /** A deep-sleep device that does not answer, and is not overdue. */
  asleep: boolean;
  /** A deep-sleep device that has been silent for too long. */
  overdue: boolean;
  /** When a device that is not online last answered any run of espctl, in UTC. */
  lastSeen: string | null;
  kind: string | null;
  /** WiFi signal in dBm. */
  rssi: number | null;
  uptimeSeconds: number | null;
  resetReason: string | null;
  /** What is broken on a device that answers, one sentence each. */
  faults: string[];
  brokerLink: NonNullable<HealthStatus['broker']> | null;
  updatePending: boolean | null;
  /** The version in the manifest that the device remembers. */
  availableVersion: string | null;
}

/** Unlike most results, one that failed has data too. */
export type StatusResult = Result<DeviceStatus> & { data: DeviceStatus };

export function statusOf(device: Device | undefined, health?: HealthStatus): DeviceStatus {
  return {
    online: health !== undefined,
    asleep: false,
    overdue: false,
    lastSeen: null,
    kind: device?.kind ?? null,
    address: device?.address ?? null,
    mac: device?.mac ?? null,
    tags: device?.tags ?? [],
    firmware: device?.firmware ?? { name: null, version: null },
    ...esphomeBuildOf(device),
    rssi: health?.rssi ?? null,
    uptimeSeconds: health?.uptimeSeconds ?? null,
    resetReason: health?.resetReason ?? null,
    faults: health?.faults ?? [],
    brokerLink: health?.broker ?? null,
    updatePending: health?.updatePending ?? null,
    availableVersion: null,
  };
}

/** Throws when the device is offline, or when another board has its address. */
export async function checkHealth(context: DeviceContext, signal: AbortSignal): Promise<HealthStatus> {
  return (await context.use('health')).check(signal);
}

export function onlineReport<T>({ secondHand }: HealthStatus, data: T): Report<T> {
  return secondHand ? sent(data, 'The device cannot be queried; its broker says that it is online.') : confirmed(data);
}

export const inDeepSleep = (): EspctlError => new EspctlError('UNREACHABLE', 'The device is in deep sleep.');

export const byName = (one: { device: string }, other: { device: string }): number =>
  one.device.toLowerCase() < other.device.toLowerCase() ? -1 : 1;

/** The result for a device that gave no status. A deep-sleep device fails only once it is overdue. */
export function withoutAnswer(session: Session, device: Device, result: Result<DeviceStatus>): StatusResult {
  const { error } = result;
  const data = statusOf(device);
  try {
    data.lastSeen = lastSeen(session, device)?.toISOString() ?? null;
    const sleep = error && isSilence(error) ? sleepOf(session, device) : undefined;
    if (!sleep || !error) return { ...result, data } as StatusResult;
    if (sleep.state === 'asleep') {
      const asleep = { ...data, asleep: true };
      return { device: result.device, ok: true, outcome: 'skipped', reason: 'asleep', note: sleep.text, data: asleep };
    }
    const overdue = { ...error, message: `The device is overdue. ${sleep.text} ${error.message}` };
    return { ...result, error: overdue, data: { ...data, overdue: true } } as StatusResult;
  } catch (fault) {
    return { ...failed(result.device, fault), data } as StatusResult;
  }
}

/** Asks every selected device, or else all. The results are in the order of their names. */
export async function fleetStatus(session: Session): Promise<StatusResult[]> {
  const candidates = await resolveDevices(session, { capability: 'health', everyByDefault: true });
  const checkUpdate = updateChecker(session);
  const results = await runEach(session, candidates, async (candidate) => {
    if (!isReady(candidate)) return { ...candidate, data: statusOf(undefined) } as StatusResult;
    const context = createDeviceContext(session, candidate);
    const result = await runTask(context, async (signal) => {
      const health = await checkHealth(context, signal);
      if (health.asleep) throw inDeepSleep();
      const { firmware } = health;
      if (firmware?.version && !isDeepStrictEqual(firmware, candidate.firmware)) context.remember({ firmware });
      return onlineReport(health, { ...statusOf(context.device, health), ...(await checkUpdate(context, signal)) });
    });
    if (!hasReport(result)) return withoutAnswer(session, context.device, result);
    context.noteSeen();
    return result;
  });
  return results.sort(byName);
}

/** Replaces the file atomically, so that a collector never reads half. A run that was stopped leaves it alone. */
export function saveStatus(session: Session, path: string, text: string): void {
  session.signal.throwIfAborted();
  writeAtomically(path, text);
}
