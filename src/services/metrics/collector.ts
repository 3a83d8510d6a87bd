import { oneAtATime } from '../../core/async.js';
import { LIMITS } from '../../core/limits.js';
import { fullNameOf } from '../../drivers/capabilities/entities.js';
import type { DeviceEvent } from '../../drivers/capabilities/events.js';
import { createDeviceContext } from '../../runtime/device-context.js';
import type { Session } from '../../runtime/session.js';
import type { EntityReader, EntityState } from '../entity/readers.js';
import type { LiveDevice } from '../live/live.js';
import { remembersSource, type UpdateStatus, updateChecker } from '../status/updates.js';
import type { Presumption } from './exposition.js';
import { absentResult, type DeviceMetrics, onlineStatus } from './metrics.js';
import { numericReadings, stateInEvent } from './readings.js';

const UPDATE_CHECK_MS = 60 * 60 * 1000;

/** What is kept about a device between scrapes, besides its live state. */
interface Kept {
  /** What it has reported outside its entities since it was last offline. */
  reported: Map<string, EntityState & { event: DeviceEvent }>;
  /** Its latest readings, which stand while it is asleep. */
  latest: Map<string, EntityState>;
  hasTooManyNames?: true;
  /** `key` is the hour and the firmware version of the last check. */
  update?: { key: string; status: UpdateStatus };
}

/** Turns the live view of each device into its metrics. */
export class Collector {
  readonly #session: Session;
  readonly #kept = new WeakMap<LiveDevice, Kept>();
  readonly #inTurn = oneAtATime();
  #updates: { hour: number; check: ReturnType<typeof updateChecker> } | undefined;

  constructor(session: Session) {
    this.#session = session;
  }

  onValue(device: LiveDevice, state: EntityState, reader: EntityReader): void {
    const { reported, latest } = this.#keptOf(device);
    // What was reported before it was listed gets no further events, and would stay as a second, frozen series.
    const earlier = reported.get(fullNameOf(state));
    if (earlier && reader.valueIn?.(earlier.event) !== undefined) {
      reported.delete(earlier.id);
      latest.delete(earlier.id);
    }
    latest.set(state.id, state);
  }

  onEvent(device: LiveDevice, event: DeviceEvent): void {
    const kept = this.#keptOf(device);
    const state = stateInEvent(event);
    if (!state) return;
    if (state.value === null) {
      kept.reported.delete(state.id);
      kept.latest.delete(state.id);
    } else if (kept.reported.has(state.id) || kept.reported.size < LIMITS.reportedNames) {
      kept.reported.set(state.id, { ...state, event });
      kept.latest.set(state.id, state);
    } else if (!kept.hasTooManyNames) {
      kept.hasTooManyNames = true;
      const most = LIMITS.reportedNames.toLocaleString('en');
      this.#session.ui.warn(`${device.name} reports more than ${most} different names. Further names are left out.`);
    }
  }

  onStatus(device: LiveDevice): void {
    const kept = this.#keptOf(device);
    if (device.status === 'offline') kept.reported.clear();
    if (device.status !== 'online') return;
    kept.latest = new Map([...kept.reported, ...device.states]);
    this.#checkForUpdate(device, kept);
  }

  metricsOf(device: LiveDevice): DeviceMetrics & Presumption {
    const { reported, latest, update } = this.#keptOf(device);
    if (device.status === 'online') {
      const readings = numericReadings([...reported.values(), ...device.states.values()]);
      return { ...onlineStatus(device), ...update?.status, readings, isPresumed: device.health?.isPresumed };
    }
    const { data } = absentResult(this.#session, device);
    if (data.overdue) latest.clear();
    return data.asleep ? { ...data, readings: numericReadings(latest.values()) } : data;
  }

  #keptOf(device: LiveDevice): Kept {
    const kept = this.#kept.get(device) ?? { reported: new Map(), latest: new Map() };
    this.#kept.set(device, kept);
    return kept;
  }

  /** Compares a device with its source once an hour, and when its firmware has changed. */
  #checkForUpdate(device: LiveDevice, kept: Kept): void {
    const { record } = device;
    if (!record || !remembersSource(record)) {
      kept.update = undefined;
      return;
    }
    const hour = Math.floor(performance.now() / UPDATE_CHECK_MS);
    const key = `${hour} ${onlineStatus(device).firmware.version}`;
    if (kept.update?.key === key) return;
    if (this.#updates?.hour !== hour) this.#updates = { hour, check: updateChecker(this.#session) };
    const { check } = this.#updates;
    const update = { key, status: kept.update?.status ?? {} };
    kept.update = update;
    this.#inTurn(async () => {
      const context = createDeviceContext(this.#session, record);
      update.status = await context.run((signal) => check(context, signal));
    }).catch(() => {
      // The next read tries again.
      update.key = '';
    });
  }
}
