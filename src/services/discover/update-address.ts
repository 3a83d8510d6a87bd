import { type Address, parseAddress } from '../../core/address.js';
import type { Device } from '../../core/device.js';
import { EspctlError, hasCode } from '../../core/errors.js';
import { confirmed, type Plan, type Result } from '../../core/outcome.js';
import { NO_DEADLINE } from '../../core/step.js';
import { createDeviceContext } from '../../runtime/device-context.js';
import { identify } from '../../runtime/identify.js';
import { ProbeTask } from '../../runtime/probe-context.js';
import { runTask } from '../../runtime/runner.js';
import { addressLabel } from '../../runtime/select.js';
import type { Session } from '../../runtime/session.js';
import { saveEntry } from '../adopt/registration.js';
import { type DeviceDescription, describeDevice } from '../device/devices.js';
import { checkHealth } from '../status/status.js';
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
  const context = createDeviceContext(session, { ...device, routes: { http, api } });
  return context.run((signal) => checkHealth(context, signal)).then(Boolean, () => false);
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
  return runTask(probe, async (signal: AbortSignal): Promise<Plan<DeviceDescription>> => {
    const { identity, title } = await identify(address, probe, signal, known.kind).catch(explainLogin);
    if (identity.mac !== known.mac) {
      throw new EspctlError('WRONG_DEVICE', `It was announced at ${label}, but ${identity.mac ?? 'no MAC'} is there.`);
    }
    const save = (): Promise<Device> =>
      saveEntry(session.store, { identity, title, tags: [], secrets: {} }, (text) => probe.warn(text));
    return {
      sends: [`nothing; its address changes from ${known.address ?? 'none'} to ${label}`],
      perform: async (signal) => confirmed(describeDevice(await probe.step(signal, NO_DEADLINE, save))),
    };
  });
}
