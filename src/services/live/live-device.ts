import type { Device } from '../../core/device.js';
import type { ErrorReport } from '../../core/outcome.js';
import type { DeviceEvent } from '../../drivers/capabilities/events.js';
import type { HealthStatus } from '../../drivers/capabilities/health.js';
import type { CapabilityName } from '../../drivers/capabilities/index.js';
import type { EntityReader, EntityState } from '../entity/readers.js';

/** What is known about one device right now. The follower changes it in place. */
export interface LiveDevice {
  /** It follows a rename, since another device may take the old name. */
  name: string;
  /** Undefined for an address at which nothing has been recognised yet. */
  record: Device | undefined;
  /** `connecting` lasts until the first attempt has ended. `asleep` is for a driver that knows it. */
  status: 'connecting' | 'online' | 'asleep' | 'offline';
  /** Why it is offline. */
  error: ErrorReport | undefined;
  /** Undefined while it is offline. */
  health: HealthStatus | undefined;
  /** By entity id. Empty while it is offline. A value that could not be read is null. */
  readonly states: Map<string, EntityState>;
  /** What failed on a device that answers otherwise. `events` means that it is polled instead. */
  failures: Map<CapabilityName, ErrorReport>;
}

/** What to follow, and whom to tell. The callbacks must not throw. */
export interface LiveOptions {
  /** Lists only the device's own entities, and the inputs of a board that is made for alarms. */
  alarmsOnly?: boolean;
  /** See `entityReaders`. Inputs are always preferred, since their capability reports the shortest alarm. */
  preferred?: readonly CapabilityName[];
  /** Leaves out the second name of a reading that has two. See `entityReaders`. */
  isDistinct?: boolean;
  /** Chooses the entities to read, each time that they are listed. */
  choose?(device: LiveDevice, readers: EntityReader[]): EntityReader[];
  /** At each connect, makes the active inputs of a board that cannot be queried report. That is a write. */
  probes?: boolean;
  /** How often a device is read when it sends no events: every second by default. */
  pollMs?: number;
  /** How often any other device is read, for its faults and in case an event was lost: every 15 s by default. */
  refreshMs?: number;
  /** Reads each device once and disconnects. `states` then stays as it was read. */
  once?: boolean;
  /** Each value as it is reported or read. A value may repeat, and may come while the device still counts as offline. */
  onValue?(device: LiveDevice, state: EntityState, reader: EntityReader): void;
  /** An input did not answer a probe. That suggests that it is not active, but does not prove it. */
  onSilent?(device: LiveDevice, reader: EntityReader): void;
  /** An event that is about none of the entities. */
  onEvent?(device: LiveDevice, event: DeviceEvent): void;
  /** After each complete read, and after each failure. */
  onStatus?(device: LiveDevice): void;
  /** A device has joined the run, or was forgotten and has left it. */
  onAdded?(device: LiveDevice): void;
  onRemoved?(device: LiveDevice): void;
}
