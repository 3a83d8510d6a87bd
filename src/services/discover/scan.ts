import type { Address } from '../../core/address.js';
import { EXIT_CODES, toEspctlError } from '../../core/errors.js';
import type { DiscoveredDevice } from '../../drivers/driver.js';
import { isOpen } from '../../protocols/port-check.js';
import { identify } from '../../runtime/identify.js';
import { ProbeTask } from '../../runtime/probe-context.js';
import { runEach } from '../../runtime/runner.js';
import { addressLabel } from '../../runtime/select.js';
import type { Session } from '../../runtime/session.js';

/** The web server and ESPHome's native API, which an address with no port stands for. */
const IMPLIED_PORTS = [80, 6053];
const SONOFF_PORT = 8081;
/** A board that saves power sleeps through the first packets. */
const KNOCK_MS = 1500;
/** Well inside the usual limit of 1,024 open files. */
const MOST_KNOCKS = 384;

/** Stands for the kind of whatever wants a login before it says what it is. It may be a router. */
export const LOCKED = 'locked';

async function openPorts(session: Session, host: string, ports: number[]): Promise<number[]> {
  const ms = session.settings.timeoutMs ?? KNOCK_MS;
  const verdicts = await Promise.all(ports.map((port) => isOpen(host, port, ms, session.signal)));
  return ports.filter((_, position) => verdicts[position]);
}

/** Whether a host that a broker has named can be reached from here as well. */
export async function servesDirectly(session: Session, host: string): Promise<boolean> {
  return (await openPorts(session, host, IMPLIED_PORTS)).length > 0;
}

/** Knocks on each host's ports, and finds out what is behind those that are open. */
export async function scan(
  session: Session,
  hosts: string[],
  found: (sighting: DiscoveredDevice) => void,
  ports = [...IMPLIED_PORTS, SONOFF_PORT],
): Promise<void> {
  const scanHost = async (host: string): Promise<void> => {
    const open = await openPorts(session, host, ports);
    for (const port of new Set(open.map((port) => (IMPLIED_PORTS.includes(port) ? undefined : port)))) {
      const sighting = await lookAt(session, { host, port });
      if (sighting) found(sighting);
    }
  };
  await runEach(session, hosts, scanHost, Math.ceil(MOST_KNOCKS / ports.length));
}

async function lookAt(session: Session, address: Address): Promise<DiscoveredDevice | undefined> {
  const label = addressLabel(address);
  // The login in the environment is not for every web server on the network.
  const secrets = { username: undefined, password: undefined, key: undefined };
  const probe = new ProbeTask(session, { label, address, secrets });
  try {
    const { identity, title } = await probe.run((signal) => identify(address, probe, signal));
    const { kind, mac, firmware } = identity;
    return { kind, title, address: identity.address ?? label, mac: mac ?? undefined, firmware };
  } catch (error) {
    session.signal.throwIfAborted();
    return EXIT_CODES[toEspctlError(error).code] === 4 ? { kind: LOCKED, title: label, address: label } : undefined;
  }
}
