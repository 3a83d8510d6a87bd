import type { AdoptedDevice, Device } from '../../core/device.js';
import { EspctlError } from '../../core/errors.js';
import { asString } from '../../core/json.js';
import { confirmed, type Plan, type Result, unchanged } from '../../core/outcome.js';
import type { CapabilityName } from '../../drivers/capabilities/index.js';
import { capabilitiesOf } from '../../drivers/index.js';
import { runEach, runTask } from '../../runtime/runner.js';
import { selectAdopted } from '../../runtime/select.js';
import type { Session } from '../../runtime/session.js';
import { createTask } from '../../runtime/task.js';
import { discardBuilds } from '../../store/builds.js';
import { withMaskedQuery } from '../../store/manifest-query.js';
import { discardSavedSettings } from '../../store/saved-settings.js';
import { discardMoments } from '../../store/seen.js';
import { notesOf } from '../ota/notes.js';

/** A device as scripts see it. */
export interface DeviceDescription extends Pick<Device, 'name' | 'kind' | 'address' | 'mac' | 'tags' | 'firmware'> {
  capabilities: CapabilityName[];
  broker: string | null;
}

/** What built an ESPHome node's firmware, and when. Null for other firmware, and until the node has reported it. */
export interface EsphomeBuild {
  esphomeVersion: string | null;
  /** As the node reports it, such as `2026-10-21 18:04:11 +0200`. */
  buildTime: string | null;
}

export function esphomeBuildOf(device: Device | undefined): EsphomeBuild {
  const { esphomeVersion, buildTime } = device?.facts ?? {};
  return { esphomeVersion: asString(esphomeVersion) ?? null, buildTime: asString(buildTime) ?? null };
}

export interface DeviceDetails
  extends DeviceDescription,
    EsphomeBuild,
    Pick<Device, 'routes' | 'facts' | 'preferences'> {
  isDefault: boolean;
  /** The manifest, YAML file or profile that it is updated from. */
  source: string | null;
  /** Which secrets are stored; never their values. */
  secrets: string[];
}

export function describeDevice(device: Device): DeviceDescription {
  const { name, kind, address, mac, tags, firmware, routes } = device;
  const broker = routes.mqtt?.broker ?? null;
  return { name, kind, address, mac, tags, firmware, capabilities: capabilitiesOf(device), broker };
}

/** Every adopted device, or those that `--device` selects, by name. */
export async function listDevices(session: Session): Promise<DeviceDescription[]> {
  const { devices: selectors, excluded } = session.settings;
  const devices =
    selectors || excluded ? await selectAdopted(session, {}, selectors ?? ['all']) : session.store.registry.devices;
  const byName = (one: DeviceDescription, other: DeviceDescription): number =>
    one.name.toLowerCase() < other.name.toLowerCase() ? -1 : 1;
  return devices.map(describeDevice).sort(byName);
}

async function selectOne(session: Session, selector: string | undefined): Promise<Device> {
  const [device, ...others] = await selectAdopted(session, {}, selector === undefined ? [] : [selector]);
  if (device && others.length === 0) return device;
  throw new EspctlError('NO_DEVICE', `That selects ${others.length + 1} devices, and this command needs exactly one.`, {
    hint: 'Name one of those that `espctl device list` shows.',
  });
}

/** What is recorded about one device. It is not contacted. */
export async function showDevice(session: Session, selector?: string): Promise<DeviceDetails> {
  const device = await selectOne(session, selector);
  const { routes, facts, preferences } = withMaskedQuery(device);
  const isDefault = session.store.registry.defaultDevice === device.id;
  const secrets = Object.keys(session.store.secretsOf(device));
  const { manifest = null, source = manifest } = notesOf({ ...device, preferences });
  return {
    ...describeDevice(device),
    ...esphomeBuildOf(device),
    source,
    isDefault,
    routes,
    facts,
    preferences,
    secrets,
  };
}

/** Makes a device the default. Null clears the default. */
export async function useDevice(
  session: Session,
  selector: string | null | undefined,
): Promise<{ device: string | null }> {
  const device = selector === null ? undefined : await selectOne(session, selector);
  if (!session.settings.dryRun) {
    await session.store.update(({ registry }) => {
      registry.defaultDevice = device?.id ?? null;
    });
  }
  return { device: device?.name ?? null };
}

/** Removes records and their secrets. The devices themselves are not touched. */
export async function forgetDevices(session: Session, selectors: string[]): Promise<Result<DeviceDescription>[]> {
  const named = [...selectors, ...(session.settings.devices ?? [])];
  if (named.length === 0) {
    throw new EspctlError('USAGE', 'Say which device to forget.', { hint: 'As in: espctl device forget porch' });
  }
  const devices = await selectAdopted(session, {}, named);
  if (devices.length > 1) await session.consent(`forget ${devices.length} devices and their stored secrets`);
  const plan = async (device: AdoptedDevice): Promise<Plan<DeviceDescription>> => ({
    sends: ['nothing; its record and secrets are removed'],
    async perform() {
      const wasThere = await session.store.update(({ devices }) => devices.remove(device));
      discardMoments(session.store.home, device.id);
      discardBuilds(session.store.home, device);
      if (!session.store.devices.find('mac', device.mac)) discardSavedSettings(session.store.home, device);
      return (wasThere ? confirmed : unchanged)(describeDevice(device));
    },
  });
  const forget = (device: AdoptedDevice): Promise<Result<DeviceDescription>> =>
    runTask(createTask(session, device.name, Number.POSITIVE_INFINITY), () => plan(device));
  return runEach(session, devices, forget, devices.length);
}
