import { isDeepStrictEqual } from 'node:util';
import type { Device } from '../core/device.js';
import { messageOf } from '../core/errors.js';
import { confirmed, hasReport, type Report, type Result, sent } from '../core/outcome.js';
import type { Vitals } from '../drivers/capabilities/health.js';
import { writeAtomically } from '../store/files.js';
import { notesOf } from './ota/notes.js';
import type { Releases } from './ota/release.js';
import { DeviceTask, type Selected } from './run/device-task.js';
import { isReady, resolveDevices } from './run/resolve.js';
import { runEach, runTask } from './run/runner.js';
import type { Session } from './session.js';

/** How a device stands. Null is for what its firmware does not tell; one that is away shows what its record holds. */
export interface DeviceStatus extends Pick<Device, 'address' | 'mac' | 'tags' | 'firmware'> {
  online: boolean;
  kind: string | null;
  /** WiFi signal in dBm. */
  rssi: number | null;
  uptimeSeconds: number | null;
  brokerLink: NonNullable<Vitals['broker']> | null;
  updatePending: boolean | null;
  /** The version in the manifest that the device remembers. */
  availableVersion: string | null;
}

/** Unlike most results, one that failed has data too. */
export type StatusResult = Result<DeviceStatus> & { data: DeviceStatus };

function statusOf(device: Device | undefined, vitals?: Vitals): DeviceStatus {
  return {
    online: vitals !== undefined,
    kind: device?.kind ?? null,
    address: device?.address ?? null,
    mac: device?.mac ?? null,
    tags: device?.tags ?? [],
    firmware: device?.firmware ?? { name: null, version: null },
    rssi: vitals?.rssi ?? null,
    uptimeSeconds: vitals?.uptimeSeconds ?? null,
    brokerLink: vitals?.broker ?? null,
    updatePending: vitals?.updatePending ?? null,
    availableVersion: null,
  };
}

/** Asks a device how it is. Throws when it is away, or when another board has its address. */
export async function checkHealth(link: DeviceTask): Promise<Vitals> {
  return (await link.use('health')).check();
}

export function onlineReport<T>({ secondHand }: Vitals, data: T): Report<T> {
  return secondHand ? sent(data, 'It cannot be asked; its broker says that it is online.') : confirmed(data);
}

/** Asks every selected device, or else all. The results are in the order of their names. */
export async function fleetStatus(session: Session): Promise<StatusResult[]> {
  const candidates = await resolveDevices(session, { capability: 'health', everyByDefault: true });
  const updates = new UpdateChecks(session);
  const learnt = new Map<string, Device>();
  const results = await runEach(session, candidates, async (candidate): Promise<StatusResult> => {
    if (!isReady(candidate)) return { ...candidate, data: statusOf(undefined) } as StatusResult;
    const link = unrecordedLink(session, candidate);
    const result = await runTask(link, () => read(link, updates));
    if (!hasReport(result)) return { ...result, data: statusOf(candidate) } as StatusResult;
    const { firmware, facts } = link.device;
    const isNews = !isDeepStrictEqual([firmware, facts], [candidate.firmware, candidate.facts]);
    if (isNews && candidate.id !== '') learnt.set(candidate.id, link.device);
    return result;
  });
  await mendRecords(session, learnt);
  return results.sort((one, other) => (one.device.toLowerCase() < other.device.toLowerCase() ? -1 : 1));
}

/** Without its id a link keeps what it learns to itself, rather than rewrite the registry for each device. */
function unrecordedLink(session: Session, device: Selected): DeviceTask {
  const givenSecrets = device.givenSecrets ?? session.store.secretsOf(device);
  return new DeviceTask(session, { ...device, id: '', givenSecrets });
}

async function read(link: DeviceTask, updates: UpdateChecks): Promise<Report<DeviceStatus>> {
  const vitals = await checkHealth(link);
  if (vitals.firmware?.version) link.remember({ firmware: vitals.firmware });
  return onlineReport(vitals, { ...statusOf(link.device, vitals), ...(await updates.of(link)) });
}

async function mendRecords(session: Session, learnt: Map<string, Device>): Promise<void> {
  if (learnt.size === 0 || session.settings.dryRun) return;
  const mended = (device: Device): Device => {
    const now = learnt.get(device.id);
    return now?.kind === device.kind
      ? { ...device, firmware: now.firmware, facts: { ...device.facts, ...now.facts } }
      : device;
  };
  await session.store
    .update(({ registry }) => {
      registry.devices = registry.devices.map(mended);
    })
    .catch((error: unknown) => session.ui.warn(`The records were not updated. ${messageOf(error)}`));
}

/** Compares devices with the manifests that they remember. A check that fails makes no device offline. */
class UpdateChecks {
  readonly #session: Session;
  readonly #faults = new Set<string>();
  #releases: Releases | undefined;

  constructor(session: Session) {
    this.#session = session;
  }

  async of(link: DeviceTask): Promise<Partial<DeviceStatus>> {
    if (notesOf(link.device).manifest === undefined || !link.has('ota')) return {};
    const [{ checkForUpdate }, { Releases }] = await Promise.all([
      import('./ota/check.js'),
      import('./ota/release.js'),
    ]);
    this.#releases ??= new Releases(this.#session);
    try {
      const check = await checkForUpdate(link, this.#releases);
      if (!check) return {};
      return { updatePending: check.state === 'unknown' ? null : check.pending, availableVersion: check.available };
    } catch (error) {
      this.#session.signal.throwIfAborted();
      // Devices share manifests, and would each repeat the fault.
      const fault = messageOf(error);
      if (!this.#faults.has(fault)) this.#session.ui.warn(`Could not check for an update. ${fault}`);
      this.#faults.add(fault);
      return {};
    }
  }
}

/** Replaces the file in one step, so that a collector never reads half. A run that was stopped leaves it alone. */
export function saveStatus(session: Session, path: string, text: string): void {
  session.signal.throwIfAborted();
  writeAtomically(path, text);
}
