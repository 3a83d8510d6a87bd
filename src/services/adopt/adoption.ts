import type { AdoptedDevice } from '../../core/device.js';
import { EspctlError, toEspctlError } from '../../core/errors.js';
import { confirmed, type Effect, type Report, sent } from '../../core/outcome.js';
import { NO_DEADLINE } from '../../core/step.js';
import { listed } from '../../core/text.js';
import type { Recognition, WantedSetup } from '../../drivers/driver.js';
import { driverOf } from '../../drivers/index.js';
import type { ProbeTask } from '../../runtime/probe-context.js';
import { withDeviceLock } from '../../store/device-lock.js';
import type { ShownChange } from '../config/change.js';
import { type PlannedRecord, planRecord, saveRecords, type WantedRecord } from './registration.js';

/** One respect in which a device is not as wanted, such as its firmware, its settings or its broker. */
export interface Difference {
  changes: ShownChange[];
  sends: string[];
  effects?: Effect[];
  /** Why it cannot be fixed. The device fails with this error once everything else is done. */
  blockedBy?: EspctlError;
  /** Left out where nothing is sent. */
  perform?(signal: AbortSignal): Promise<Report<unknown>>;
}

export interface WantedState extends WantedRecord {
  /** Left out, nothing is changed on the device. */
  setup?: WantedSetup;
  /** Why a difference in the broker settings can be reported, but not fixed. */
  brokerBlockedBy?: EspctlError;
}

/** The record that a device should have, and what must change on the device. Each change updates `device`. */
export interface Adoption extends PlannedRecord {
  readonly differences: Difference[];
}

/** Compares a recognised device with the wanted state. `adopt`, `discover` and `fleet` all go through here. */
export async function planAdoption(
  probe: ProbeTask,
  found: Recognition,
  wanted: WantedState,
  signal: AbortSignal,
): Promise<Adoption> {
  const { identity } = found;
  const record = planRecord(probe.session.store.devices, found, wanted);
  const { configureBroker } = await driverOf(identity.kind).recogniser();
  const steps = (wanted.setup && (await configureBroker?.(identity, wanted.setup, probe, signal))) ?? [];
  const differences = steps.map(({ subject, changes, sends, perform }): Difference => {
    if (subject === 'broker' && wanted.brokerBlockedBy)
      return { changes, sends: [], blockedBy: wanted.brokerBlockedBy };
    const apply = async (signal: AbortSignal): Promise<Report<unknown>> => {
      const report = await withDeviceLock(probe, identity, () => perform(adoption.device, signal), signal);
      adoption.device = { ...adoption.device, routes: report.data.routes, facts: report.data.facts };
      return report;
    };
    return { changes, sends, perform: apply };
  });
  const adoption = { ...record, differences };
  return adoption;
}

/** Fixes the differences in order, and reports `data`. An error says which changes were already applied. */
export async function applyDifferences<T>(differences: Difference[], data: T, signal: AbortSignal): Promise<Report<T>> {
  const reports: Report<unknown>[] = [];
  const applied: string[] = [];
  try {
    for (const { perform, changes } of differences) {
      if (!perform) continue;
      reports.push(await perform(signal));
      applied.push(...changes.map(({ key }) => key));
    }
    for (const { blockedBy } of differences) if (blockedBy) throw blockedBy;
  } catch (error) {
    if (applied.length === 0) throw error;
    const { code, message, hint, maybeApplied } = toEspctlError(error);
    throw new EspctlError(code, `${message} Already applied: ${listed(applied)}.`, { hint, maybeApplied });
  }
  const unconfirmed = reports.find(({ outcome }) => outcome === 'sent')?.note;
  return unconfirmed ? sent(data, unconfirmed) : { ...confirmed(data), note: reports.find(({ note }) => note)?.note };
}

/** Stores one device now. Its record is planned again under the lock, since another run may have adopted meanwhile. */
export async function saveAdoption(
  probe: ProbeTask,
  found: Recognition,
  wanted: WantedRecord,
  signal: AbortSignal,
): Promise<AdoptedDevice> {
  try {
    const device = await probe.step(signal, NO_DEADLINE, () =>
      probe.session.store.update((stored) => {
        const record = planRecord(stored.devices, found, wanted);
        saveRecords(stored, [record], probe.warn);
        return record.device;
      }),
    );
    probe.rename(device.name);
    return device;
  } catch (error) {
    const { code, message, hint } = toEspctlError(error);
    throw signal.aborted ? error : new EspctlError(code, message, { hint, maybeApplied: false, cause: error });
  }
}
