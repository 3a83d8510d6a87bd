import type { Address } from '../../core/address.js';
import { EXIT_CODES, toEspctlError } from '../../core/errors.js';
import type { DiscoveredDevice } from '../../drivers/driver.js';
import { DEFAULT_PORTS, SCAN_PORTS } from '../../drivers/index.js';
import { isOpen } from '../../protocols/port-check.js';
import { identify } from '../../runtime/identify.js';
import { createProbeContext } from '../../runtime/probe-context.js';
import { runEach } from '../../runtime/runner.js';
import { addressLabel } from '../../runtime/select.js';
import type { Session } from '../../runtime/session.js';

/** The ports that an address with no port covers. */
const IMPLIED_PORTS = Object.values(DEFAULT_PORTS);
/** A board that saves power sleeps through the first packets. */
const CONNECT_MS = 1500;
/** Well inside the usual limit of 1,024 open files. */
const MAX_SOCKETS = 384;

/** The kind of a server that needs a login before it can be recognised. It may be a router. */
export const LOCKED = 'locked';

async function openPorts(session: Session, host: string, ports: number[]): Promise<number[]> {
  const ms = session.settings.timeoutMs ?? CONNECT_MS;
  const results = await Promise.all(ports.map((port) => isOpen(host, port, ms, session.signal)));
  return ports.filter((_, position) => results[position]);
}

/** Whether a host that a broker has named can be reached from here as well. */
export async function servesDirectly(session: Session, host: string): Promise<boolean> {
  return (await openPorts(session, host, IMPLIED_PORTS)).length > 0;
}

/** Tries each host's ports, and identifies the devices behind the open ones. */
export async function scan(
  session: Session,
  hosts: string[],
  found: (device: DiscoveredDevice | undefined) => void,
  ports = SCAN_PORTS,
): Promise<void> {
  const scanHost = async (host: string): Promise<void> => {
    const open = await openPorts(session, host, ports);
    for (const port of new Set(open.map((port) => (IMPLIED_PORTS.includes(port) ? undefined : port)))) {
      found(await lookAt(session, { host, port }));
    }
  };
  await runEach(session, hosts, scanHost, Math.ceil(MAX_SOCKETS / ports.length));
}

async function lookAt(session: Session, address: Address): Promise<DiscoveredDevice | undefined> {
  const label = addressLabel(address);
  // The login from the environment must not be sent to every web server on the network.
  const secrets = { username: undefined, password: undefined, key: undefined };
  const probe = createProbeContext(session, { label, address, secrets });
  try {
    const { identity, title } = await probe.run((signal) => identify(address, probe, signal));
    const { kind, mac, firmware } = identity;
    return { kind, title, address: identity.address ?? label, mac: mac ?? undefined, firmware };
  } catch (error) {
    session.signal.throwIfAborted();
    return EXIT_CODES[toEspctlError(error).code] === 4 ? { kind: LOCKED, title: label, address: label } : undefined;
  }
}
