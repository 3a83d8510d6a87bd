import { isDeepStrictEqual } from 'node:util';
import { type Address, httpUrlOf } from '../../core/address.js';
import {
  type AdoptedDevice,
  type Device,
  type DeviceSecrets,
  isAdopted,
  parseLabel,
  sameLabel,
} from '../../core/device.js';
import { badInput, EspctlError, toEspctlError } from '../../core/errors.js';
import { confirmed, isAction, type Plan, type Report, type Result, sent, unchanged } from '../../core/outcome.js';
import { NO_DEADLINE, runStep } from '../../core/step.js';
import { listed } from '../../core/text.js';
import { parseDeviceAddress } from '../../drivers/index.js';
import { createDeviceContext } from '../../runtime/device-context.js';
import { runEach, runJob, runTask } from '../../runtime/runner.js';
import { warnUnidentified } from '../../runtime/same-device.js';
import { addressLabel, notAdopted, selectAdopted } from '../../runtime/select.js';
import type { Session } from '../../runtime/session.js';
import { createTask } from '../../runtime/task.js';
import type { DeviceIndex } from '../../store/devices.js';
import type { Stored } from '../../store/store.js';
import { RENAMED_TO } from '../history/history.js';
import { lightNamed } from '../light/pick.js';
import { type DeviceDescription, describeDevice } from './devices.js';
import { type Choices, namesOneLight, withChoices } from './preferences.js';

type Described = Result<DeviceDescription>;
/** Returns a record as it should be, or throws. */
type Revision = (device: AdoptedDevice, devices: DeviceIndex) => AdoptedDevice;

function describeRevision(from: Device, to: Device): string {
  if (from.name !== to.name) return RENAMED_TO + to.name;
  if (from.address !== to.address) return `nothing; its address changes from ${from.address} to ${to.address}`;
  if (!isDeepStrictEqual(from.tags, to.tags)) return `nothing; its tags become ${listed(to.tags) || 'none'}`;
  return 'nothing; only its record changes';
}

/** Plans a change to one record. It is revised again under the lock, since another run may have written meanwhile. */
function planRevision(
  { store }: Session,
  device: AdoptedDevice,
  revise: Revision,
  secrets: DeviceSecrets = {},
): Plan<DeviceDescription> {
  const planned = revise(device, store.devices);
  const stored: Record<string, unknown> = { ...store.secretsOf(device) };
  const keepsSecrets = Object.entries(secrets).every(([name, value]) => stored[name] === value);
  if (isDeepStrictEqual(planned, device) && keepsSecrets) return unchanged(describeDevice(device));
  const write = ({ devices }: Stored): Device => {
    const current = devices.find('id', device.id);
    if (!current) throw new EspctlError('NO_DEVICE', `${device.name} has just been forgotten.`);
    const revised = revise(current, devices);
    devices.save(revised, secrets);
    return revised;
  };
  return {
    sends: [describeRevision(device, planned)],
    preview: describeDevice(planned),
    perform: async () => confirmed(describeDevice(await store.update(write))),
  };
}

function reviseEach(session: Session, devices: AdoptedDevice[], revise: Revision): Promise<Described[]> {
  const reviseOne = (device: AdoptedDevice): Promise<Described> =>
    runTask(createTask(session, device.name, NO_DEADLINE), async () => planRevision(session, device, revise));
  return runEach(session, devices, reviseOne, devices.length);
}

function refuseSeveral(devices: Device[], what: string): void {
  if (devices.length > 1)
    throw badInput(`That selects ${devices.length} devices, and ${what} fits only one.`, 'Name one.');
}

/** Changes what espctl calls a device. Nothing is sent to the device. */
export async function renameDevice(session: Session, typed: string): Promise<Described[]> {
  const name = parseLabel(typed, 'name');
  const devices = await selectAdopted(session);
  refuseSeveral(devices, 'a name');
  return reviseEach(session, devices, (device, others) => {
    const holder = others.findAll('name', name).find(({ id }) => id !== device.id);
    if (holder) throw badInput(`The name "${holder.name}" belongs to another device.`, 'Choose another name.');
    return { ...device, name };
  });
}

export async function tagDevices(session: Session, add: string[], remove: string[]): Promise<Described[]> {
  const [added, removed] = [add.map((tag) => parseLabel(tag, 'tag')), remove.map((tag) => parseLabel(tag, 'tag'))];
  if (added.length + removed.length === 0) {
    throw new EspctlError('USAGE', 'Say which tag.', { hint: 'As in: espctl device tag porch outside' });
  }
  const isWanted = (tag: string, position: number, all: string[]): boolean =>
    all.findIndex((other) => sameLabel(other, tag)) === position && !removed.some((other) => sameLabel(other, tag));
  const retag: Revision = (device) => ({ ...device, tags: [...device.tags, ...added].filter(isWanted) });
  return reviseEach(session, await selectAdopted(session), retag);
}

export interface Access {
  choices?: Choices;
  address?: string;
  secrets: DeviceSecrets;
  /** Drops the stored secrets, before `secrets` are added. */
  clearSecrets?: boolean;
  /** Records it without trying it. */
  force?: boolean;
}

/** A typed port is the web server's, unless the device has none or the scheme names the native API. */
function movedTo(device: AdoptedDevice, address: Address, others: DeviceIndex): AdoptedDevice {
  const label = addressLabel(address);
  const holder = others.findAll('address', label).find(({ id }) => id !== device.id);
  if (holder || device.address === null) {
    const fault = holder ? `${holder.name} is recorded at ${label}.` : `${device.name} is not known by an address.`;
    throw badInput(fault, `\`espctl adopt ${label}\` finds out which device is there, and updates its record.`);
  }
  const { http, api } = device.routes;
  const url = httpUrlOf(address);
  const apiPort = http && url ? undefined : address.port;
  const routes = {
    ...device.routes,
    ...(http && {
      http: {
        url:
          (url ?? `http://${addressLabel({ host: address.host, port: Number(new URL(http.url).port) || undefined })}`) +
          (address.path ?? ''),
      },
    }),
    ...(api && { api: { host: address.host, port: apiPort ?? api.port } }),
  };
  return { ...device, address: label, routes };
}

/** Tries a record before it is stored. Returns false when only a broker could answer for it. */
async function tryAccess(session: Session, device: Device, secrets: DeviceSecrets, light?: string): Promise<boolean> {
  const { http, api } = device.routes;
  if (!http && !api) return false;
  // Neither a stored secret nor the broker may answer in place of the new ones.
  const candidate = { ...device, routes: { http, api }, givenSecrets: secrets };
  const context = createDeviceContext(session, candidate, { readOnly: true, secrets });
  try {
    await context.run(async (signal) => {
      await (await context.use('health')).check(signal);
      if (!(await context.checkIdentity())) warnUnidentified(context);
      if (light) lightNamed(await (await context.use('light')).list(signal), light);
    });
    return true;
  } catch (error) {
    const { code, message, hint = '' } = toEspctlError(error);
    throw new EspctlError(code, message, {
      hint: `${hint} The record was not changed. --force changes it without this check.`.trim(),
    });
  }
}

/** Revises the records of the devices that have this light. */
function reviseWithLight(session: Session, light: string, revise: Revision): Promise<Described[]> {
  return runJob(session, {
    capability: 'light',
    async plan(lights, { device }, signal) {
      if (!isAdopted(device)) throw notAdopted(device.name);
      lightNamed(await lights.list(signal), light);
      return planRevision(session, device, revise);
    },
  });
}

/**
 * Changes where espctl finds a device, how it logs in, and the user's choices for it. An address, a credential or a
 * light is stored only once the device has answered to it.
 */
export async function setAccess(
  session: Session,
  { clearSecrets, force, choices = {}, ...access }: Access,
): Promise<Described[]> {
  const address = access.address === undefined ? undefined : parseDeviceAddress(access.address);
  const changesAccess = address || clearSecrets || Object.keys(access.secrets).length > 0;
  if (!changesAccess && !choices.sleeps && !choices.light) {
    throw new EspctlError('USAGE', 'Say what to change.', {
      hint: 'Give --address, --light, --sleeps, or a credential such as --password-file.',
    });
  }
  const { username, password } = address ?? {};
  const given = { ...access.secrets, ...(username && { username }), ...(password && { password }) };
  const revise: Revision = (device, others) => ({
    ...(address ? movedTo(device, address, others) : device),
    preferences: withChoices(device.preferences, choices),
  });
  const light = !force && namesOneLight(choices.light) ? choices.light : undefined;
  if (light && !changesAccess) return reviseWithLight(session, light, revise);
  const devices = await selectAdopted(session);
  if (!changesAccess) return reviseEach(session, devices, revise);
  if (address) refuseSeveral(devices, 'an address');
  const plan = async (device: AdoptedDevice): Promise<Plan<DeviceDescription>> => {
    const stored = session.store.secretsOf(device);
    const cleared = Object.fromEntries(Object.keys(clearSecrets ? stored : {}).map((name) => [name, undefined]));
    const secrets = { ...(!clearSecrets && stored), ...given };
    const wasTried = !force && (await tryAccess(session, revise(device, session.store.devices), secrets, light));
    const step = planRevision(session, device, revise, { ...cleared, ...given });
    if (wasTried || !isAction(step)) return step;
    const untried = async (signal: AbortSignal): Promise<Report<DeviceDescription>> =>
      sent((await step.perform(signal)).data, 'The change is recorded, but was not tried on the device.');
    return { ...step, perform: untried };
  };
  return runEach(session, devices, (device) =>
    runTask(createTask(session, device.name), (signal) => runStep(signal, NO_DEADLINE, () => plan(device))),
  );
}
