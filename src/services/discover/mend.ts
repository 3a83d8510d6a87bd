import { type Address, parseAddress } from '../../core/address.js';
import type { Device } from '../../core/device.js';
import { EspctlError, hasCode } from '../../core/errors.js';
import { confirmed, type Result, type Step } from '../../core/outcome.js';
import { type DeviceDescription, describeDevice } from '../devices.js';
import { saveEntry } from '../registration.js';
import { DeviceTask } from '../run/device-task.js';
import { identify } from '../run/identify.js';
import { ProbeTask } from '../run/probe-task.js';
import { runTask } from '../run/runner.js';
import { addressLabel } from '../run/select.js';
import type { Session } from '../session.js';
import { checkHealth } from '../status.js';
import type { Find } from './finds.js';

/** Where a recorded device seems to be now, if that is not where its record says and it has left there. */
export async function newAddressOf(session: Session, device: Device, find: Find): Promise<Address | undefined> {
  if (find.address === undefined || find.mac === undefined || find.mac !== device.mac) return undefined;
  const { http, api, mqtt } = device.routes;
  // One that was adopted through its broker stays so. One whose address another device took has no route left.
  if (device.address === null && mqtt) return undefined;
  const seen = parseAddress(find.address);
  // A broker is told the IP address alone.
  const port = find.sources[0] === 'broker' && device.address ? parseAddress(device.address).port : seen.port;
  const address = { host: seen.host, port };
  if (addressLabel(address) === device.address) return undefined;
  return (http || api) && (await answersDirectly(session, device)) ? undefined : address;
}

/** A record may hold a host name, which no sighting does. */
function answersDirectly(session: Session, device: Device): Promise<boolean> {
  const { http, api } = device.routes;
  const link = new DeviceTask(session, { ...device, routes: { http, api } });
  return link.run(() => checkHealth(link)).then(Boolean, () => false);
}

/**
 * Records a device's new address, once it has given its MAC there. Anyone on the network can claim a MAC, so its
 * password goes there only with `mayLogIn`.
 */
export function mend(
  session: Session,
  known: Device,
  address: Address,
  mayLogIn: boolean,
): Promise<Result<DeviceDescription>> {
  const label = addressLabel(address);
  const secrets = mayLogIn ? {} : { password: undefined };
  const probe = new ProbeTask(session, { label: known.name, address, known, secrets });
  const explainLogin = (error: unknown): never => {
    if (mayLogIn || !hasCode(error, 'AUTH_REQUIRED')) throw error;
    const hint = 'If that address is right, `espctl discover --adopt` logs in there and records it.';
    throw new EspctlError(error.code, `It seems to be at ${label} now, which wants a login.`, { hint });
  };
  return runTask(probe, async (): Promise<Step<DeviceDescription>> => {
    const { identity, title } = await identify(address, probe, known.kind).catch(explainLogin);
    if (identity.mac !== known.mac) {
      throw new EspctlError('WRONG_DEVICE', `It was announced at ${label}, but ${identity.mac ?? 'no MAC'} is there.`);
    }
    const save = (): Promise<Device> =>
      saveEntry(session.store, { identity, title, tags: [], secrets: {} }, (text) => probe.warn(text));
    return {
      sends: [`nothing; its address changes from ${known.address ?? 'none'} to ${label}`],
      perform: async () => confirmed(describeDevice(await probe.paused(save))),
    };
  });
}
