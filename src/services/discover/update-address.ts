import { type Address, parseAddress } from '../../core/address.js';
import type { Device } from '../../core/device.js';
import { EspctlError, hasCode } from '../../core/errors.js';
import { confirmed, type Plan, type Result } from '../../core/outcome.js';
import { createDeviceContext } from '../../runtime/device-context.js';
import { identify } from '../../runtime/identify.js';
import { createProbeContext } from '../../runtime/probe-context.js';
import { runTask } from '../../runtime/runner.js';
import { addressLabel } from '../../runtime/select.js';
import type { Session } from '../../runtime/session.js';
import { saveAdoption } from '../adopt/adoption.js';
import { type DeviceDescription, describeDevice } from '../device/devices.js';
import { checkHealth } from '../status/status.js';
import type { Find } from './finds.js';

/** Returns the address where a recorded device was found, if it no longer answers at its recorded one. */
export async function newAddressOf(session: Session, device: Device, find: Find): Promise<Address | undefined> {
  if (find.address === undefined || find.mac === undefined || find.mac !== device.mac) return undefined;
  const { http, api, mqtt } = device.routes;
  // A device that was adopted through its broker stays so. One that lost its address to another has no route left.
  if (device.address === null && mqtt) return undefined;
  const seen = parseAddress(find.address);
  // A device reports only its IP address to the broker.
  const port = find.sources[0] === 'broker' && device.address ? parseAddress(device.address).port : seen.port;
  const address = { host: seen.host, port };
  if (addressLabel(address) === device.address) return undefined;
  return (http || api) && (await answersDirectly(session, device)) ? undefined : address;
}

/** A record may hold a host name, whereas discovery finds IP addresses. */
function answersDirectly(session: Session, device: Device): Promise<boolean> {
  const { http, api } = device.routes;
  const context = createDeviceContext(session, { ...device, routes: { http, api } });
  return context.run((signal) => checkHealth(context, signal)).then(Boolean, () => false);
}

/**
 * Records a device's new address, once it has reported its MAC there. Anyone on the network can claim a MAC, so its
 * password goes there only with `mayLogIn`.
 */
export function updateAddress(
  session: Session,
  known: Device,
  address: Address,
  mayLogIn: boolean,
): Promise<Result<DeviceDescription>> {
  const label = addressLabel(address);
  const secrets = mayLogIn ? {} : { password: undefined };
  const probe = createProbeContext(session, { label: known.name, address, known, secrets });
  const explainLogin = (error: unknown): never => {
    if (mayLogIn || !hasCode(error, 'AUTH_REQUIRED')) throw error;
    const hint = 'If that address is right, `espctl discover --adopt` logs in there and records it.';
    throw new EspctlError(error.code, `The device seems to be at ${label} now, which needs a login.`, { hint });
  };
  return runTask(probe, async (signal: AbortSignal): Promise<Plan<DeviceDescription>> => {
    const found = await identify(address, probe, signal, known.kind).catch(explainLogin);
    const { identity } = found;
    if (identity.mac !== known.mac) {
      throw new EspctlError(
        'WRONG_DEVICE',
        `The device was announced at ${label}, but ${identity.mac ?? 'no MAC'} is there.`,
      );
    }
    return {
      sends: [`nothing; its address changes from ${known.address ?? 'none'} to ${label}`],
      perform: async (signal) => confirmed(describeDevice(await saveAdoption(probe, found, {}, signal))),
    };
  });
}
