import { isDeepStrictEqual } from 'node:util';
import type { Device } from '../../core/device.js';
import { messageOf } from '../../core/errors.js';
import { confirmed, hasReport, type Report, type Result, sent } from '../../core/outcome.js';
import type { HealthStatus } from '../../drivers/capabilities/health.js';
import type { DeviceContext } from '../../drivers/context.js';
import { createDeviceContext, type Selected } from '../../runtime/device-context.js';
import { isReady, resolveDevices } from '../../runtime/resolve.js';
import { runEach, runTask } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import type { Task } from '../../runtime/task.js';
import { writeAtomically } from '../../store/files.js';
import { notesOf } from '../ota/notes.js';
import type { Releases } from '../ota/release.js';

/** How a device stands. Null is for what its firmware does not tell; one that is away shows what its record holds. */
export interface DeviceStatus extends Pick<Device, 'address' | 'mac' | 'tags' | 'firmware'> {
  online: boolean;
  kind: string | null;
  /** WiFi signal in dBm. */
  rssi: number | null;
  uptimeSeconds: number | null;
  brokerLink: NonNullable<HealthStatus['broker']> | null;
  updatePending: boolean | null;
  /** The version in the manifest that the device remembers. */
  availableVersion: string | null;
}

/** Unlike most results, one that failed has data too. */
export type StatusResult = Result<DeviceStatus> & { data: DeviceStatus };

function statusOf(device: Device | undefined, vitals?: HealthStatus): DeviceStatus {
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
export async function checkHealth(context: DeviceContext & Task, signal: AbortSignal): Promise<HealthStatus> {
  return (await context.use('health')).check(signal);
}

export function onlineReport<T>({ secondHand }: HealthStatus, data: T): Report<T> {
  return secondHand ? sent(data, 'It cannot be asked; its broker says that it is online.') : confirmed(data);
}

/** Asks every selected device, or else all. The results are in the order of their names. */
export async function fleetStatus(session: Session): Promise<StatusResult[]> {
  const candidates = await resolveDevices(session, { capability: 'health', everyByDefault: true });
  const updates = new UpdateChecks(session);
  const learnt = new Map<string, Device>();
  const results = await runEach(session, candidates, async (candidate): Promise<StatusResult> => {
    if (!isReady(candidate)) return { ...candidate, data: statusOf(undefined) } as StatusResult;
    const context = unrecordedLink(session, candidate);
    const result = await runTask(context, (signal) => read(context, updates, signal));
    if (!hasReport(result)) return { ...result, data: statusOf(candidate) } as StatusResult;
    const { firmware, facts } = context.device;
    const isNews = !isDeepStrictEqual([firmware, facts], [candidate.firmware, candidate.facts]);
    if (isNews && candidate.id !== '') learnt.set(candidate.id, context.device);
    return result;
  });
  await mendRecords(session, learnt);
  return results.sort((one, other) => (one.device.toLowerCase() < other.device.toLowerCase() ? -1 : 1));
}

/** Without its id a link keeps what it learns to itself, rather than rewrite the registry for each device. */
function unrecordedLink(session: Session, device: Selected): DeviceContext & Task {
  const givenSecrets = device.givenSecrets ?? session.store.secretsOf(device);
  return createDeviceContext(session, { ...device, id: '', givenSecrets });
}

async function read(
  context: DeviceContext & Task,
  updates: UpdateChecks,
  signal: AbortSignal,
): Promise<Report<DeviceStatus>> {
  const vitals = await checkHealth(context, signal);
  if (vitals.firmware?.version) context.remember({ firmware: vitals.firmware });
  return onlineReport(vitals, { ...statusOf(context.device, vitals), ...(await updates.of(context, signal)) });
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

  async of(context: DeviceContext & Task, signal: AbortSignal): Promise<Partial<DeviceStatus>> {
    if (notesOf(context.device).manifest === undefined || !context.has('ota')) return {};
    const [{ checkForUpdate }, { Releases }] = await Promise.all([
      import('../ota/check.js'),
      import('../ota/release.js'),
    ]);
    this.#releases ??= new Releases(this.#session);
    try {
      const check = await checkForUpdate(context, this.#releases, signal);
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
