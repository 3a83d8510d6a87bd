import { isLoopback, parseAddress } from '../core/address.js';
import { EspctlError, toEspctlError } from '../core/errors.js';
import type { BrokerConfig } from '../protocols/mqtt/url.js';
import { localAddressTowards } from '../protocols/network.js';
import type { SetupStep } from './driver.js';

/** A broker as a device's own settings name it. */
export interface NamedBroker {
  broker?: string;
  port: number;
}

/** The broker that a device names, or undefined when it has none or names an invalid one. */
export function brokerNamedBy({ broker, port }: NamedBroker): BrokerConfig | undefined {
  try {
    const isPort = Number.isInteger(port) && port > 0 && port < 65_536;
    return broker && isPort && !broker.includes('://')
      ? { scheme: 'mqtt', host: parseAddress(broker).host, port }
      : undefined;
  } catch {
    return undefined;
  }
}

/** The host of our broker as a device must name it: `localhost` would be the device itself. */
export async function hostForDevice({ host }: BrokerConfig, deviceHost: string): Promise<string> {
  return isLoopback(host) && !isLoopback(deviceHost) ? localAddressTowards(deviceHost) : host;
}

/** Whether the device's settings name this broker, by whichever name it has on the device's side. */
export async function namesBroker(settings: NamedBroker, ours: BrokerConfig, deviceHost: string): Promise<boolean> {
  const theirs = brokerNamedBy(settings);
  if (theirs?.port !== ours.port) return false;
  const host = await hostForDevice(ours, deviceHost).catch(() => ours.host);
  return theirs.host === host || (isLoopback(theirs.host) && isLoopback(host));
}

/** Rethrows an error from before the first write, and says that the device was left as it was. */
export function failUnchanged(error: unknown): never {
  const { code, message, hint } = toEspctlError(error);
  throw new EspctlError(code, `${message} The device was not changed.`, { hint, maybeApplied: false });
}

/** The broker settings that differ. If none does, the change is to the login, which a device does not report in full. */
export function brokerChanges(settings: SetupStep['changes'], username?: string | null): SetupStep['changes'] {
  const changes = settings.filter(({ from = '', to = '' }) => from !== to);
  if (changes.length > 0) return changes;
  return [{ key: 'brokerLogin', from: 'another, or not connected', to: username ?? 'none' }];
}
