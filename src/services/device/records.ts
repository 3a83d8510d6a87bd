import { isDeepStrictEqual } from 'node:util';
import { type Address, httpUrlOf, parseAddress } from '../../core/address.js';
import { type Device, type DeviceSecrets, parseLabel, sameLabel } from '../../core/device.js';
import { badInput, EspctlError, toEspctlError } from '../../core/errors.js';
import { confirmed, type Plan, type Report, type Result, sent, unchanged } from '../../core/outcome.js';
import { NO_DEADLINE } from '../../core/step.js';
import { listed } from '../../core/text.js';
import { createDeviceContext } from '../../runtime/device-context.js';
import { runEach, runTask } from '../../runtime/runner.js';
import { warnUnidentified } from '../../runtime/same-device.js';
import { addressLabel, selectAdopted } from '../../runtime/select.js';
import type { Session } from '../../runtime/session.js';
import { createTask } from '../../runtime/task.js';
import type { Stored } from '../../store/store.js';
import { RENAMED_TO } from '../history/history.js';
import { type DeviceDescription, describeDevice } from './devices.js';

type Described = Result<DeviceDescription>;
/** Gives a record as it should be, or throws. `others` are the other records. */
type Revision = (device: Device, others: readonly Device[]) => Device;

function describeRevision(from: Device, to: Device): string {
  if (from.name !== to.name) return RENAMED_TO + to.name;
  if (from.address !== to.address) return `nothing; its address changes from ${from.address} to ${to.address}`;
  if (!isDeepStrictEqual(from.tags, to.tags)) return `nothing; its tags become ${listed(to.tags) || 'none'}`;
  return 'nothing; only its record changes';
}

/** Plans a change to one record. It is worked out afresh under the lock, since another run may have written since. */
function planRevision(
  session: Session,
  device: Device,
  revise: Revision,
  reviseSecrets?: (stored: DeviceSecrets) => DeviceSecrets,
): Plan<DeviceDescription> {
  const planned = revise(device, session.store.registry.devices);
  const keepsSecrets =
    !reviseSecrets ||
    isDeepStrictEqual(reviseSecrets(session.store.secretsOf(device)), session.store.secretsOf(device));
  if (isDeepStrictEqual(planned, device) && keepsSecrets) return unchanged(describeDevice(device));
  const write = (stored: Stored): Device => {
    const { devices } = stored.registry;
    const position = devices.findIndex(({ id }) => id === device.id);
    const current = devices[position];
    if (!current) throw new EspctlError('NO_DEVICE', `${device.name} has just been forgotten.`);
    const revised = revise(current, devices);
    devices[position] = revised;
    if (reviseSecrets) stored.secrets.devices[device.id] = reviseSecrets(stored.secrets.devices[device.id] ?? {});
    return revised;
  };
  return {
    sends: [describeRevision(device, planned)],
    preview: describeDevice(planned),
    perform: async () => confirmed(describeDevice(await session.store.update(write))),
  };
}

function reviseEach(session: Session, devices: Device[], revise: Revision): Promise<Described[]> {
  const reviseOne = (device: Device): Promise<Described> =>
    runTask(createTask(session, device.name, Number.POSITIVE_INFINITY), async () =>
      planRevision(session, device, revise),
    );
  return runEach(session, devices, reviseOne, devices.length);
}

function refuseSeveral(devices: Device[], what: string): void {
  if (devices.length > 1)
    throw badInput(`That selects ${devices.length} devices, and ${what} fits only one.`, 'Name one.');
}

/** Changes what espctl calls a device. The device itself is not told. */
export async function renameDevice(session: Session, typed: string): Promise<Described[]> {
  const name = parseLabel(typed, 'name');
  const devices = await selectAdopted(session);
  refuseSeveral(devices, 'a name');
  return reviseEach(session, devices, (device, others) => {
    const holder = others.find((other) => other.id !== device.id && sameLabel(other.name, name));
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
  const retag = (device: Device): Device => ({ ...device, tags: [...device.tags, ...added].filter(isWanted) });
  return reviseEach(session, await selectAdopted(session), retag);
}

export interface Access {
  address?: string;
  secrets: DeviceSecrets;
  /** Drops the stored secrets, before `secrets` are added. */
  clearSecrets?: boolean;
  /** Records it without trying it. */
  force?: boolean;
}

/** A typed port is the web server's, unless the device has none or the scheme names the native API. */
function movedTo(device: Device, address: Address, others: readonly Device[]): Device {
  const label = addressLabel(address);
  const holder = others.find((other) => other.id !== device.id && other.address === label);
  if (holder || device.address === null) {
    const fault = holder ? `${holder.name} is recorded at ${label}.` : `${device.name} is not known by an address.`;
    throw badInput(fault, `\`espctl adopt ${label}\` finds out which device is there, and mends its record.`);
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

/** Tries a record before it is stored. Gives false when only a broker could answer for it. */
async function tryAccess(session: Session, device: Device, givenSecrets: DeviceSecrets): Promise<boolean> {
  const { http, api } = device.routes;
  if (!http && !api) return false;
  // Without its id and broker, no stored secret and no other route can stand in for the new ones.
  const context = createDeviceContext(session, { ...device, id: '', routes: { http, api }, givenSecrets });
  try {
    await context.run(async (signal) => {
      await (await context.use('health')).check(signal);
      if (!(await context.checkIdentity())) warnUnidentified(context);
    });
    return true;
  } catch (error) {
    const { code, message, hint = '' } = toEspctlError(error);
    throw new EspctlError(code, message, {
      hint: `${hint} Its record is as it was; --force changes it untried.`.trim(),
    });
  }
}

/** Changes where espctl finds a device, and how it logs in. Nothing is stored until the device has answered to it. */
export async function setAccess(session: Session, { clearSecrets, force, ...access }: Access): Promise<Described[]> {
  const address = access.address === undefined ? undefined : parseAddress(access.address);
  if (!address && !clearSecrets && Object.keys(access.secrets).length === 0) {
    throw new EspctlError('USAGE', 'Say what to change.', {
      hint: 'Give --address, or a credential such as --password-file.',
    });
  }
  const devices = await selectAdopted(session);
  if (address) refuseSeveral(devices, 'an address');
  const { username, password } = address ?? {};
  const given = { ...access.secrets, ...(username && { username }), ...(password && { password }) };
  const revise: Revision = (device, others) => (address ? movedTo(device, address, others) : device);
  const reviseSecrets = (stored: DeviceSecrets): DeviceSecrets => ({ ...(!clearSecrets && stored), ...given });
  const plan = async (device: Device): Promise<Plan<DeviceDescription>> => {
    const secrets = reviseSecrets(session.store.secretsOf(device));
    const wasTried = !force && (await tryAccess(session, revise(device, session.store.registry.devices), secrets));
    const step = planRevision(session, device, revise, reviseSecrets);
    if (wasTried || !('perform' in step)) return step;
    const untried = async (signal: AbortSignal): Promise<Report<DeviceDescription>> =>
      sent((await step.perform(signal)).data, 'It is recorded, but was not tried on the device.');
    return { ...step, perform: untried };
  };
  return runEach(session, devices, (device) => {
    const task = createTask(session, device.name);
    return runTask(task, (signal) => task.step(signal, NO_DEADLINE, () => plan(device)));
  });
}
