import { basename } from 'node:path';
import { type Address, hostPort } from '../../core/address.js';
import type { DeviceSecrets, Identity } from '../../core/device.js';
import { EspctlError, hasCode, toEspctlError } from '../../core/errors.js';
import { asString } from '../../core/json.js';
import type { Recognition } from '../../drivers/driver.js';
import { identify, identifyOnBroker } from '../../runtime/identify.js';
import { isSilence } from '../../runtime/last-seen.js';
import { createProbeContext } from '../../runtime/probe-context.js';
import { addressLabel } from '../../runtime/select.js';
import type { Session } from '../../runtime/session.js';
import { secretsIn } from '../ota/logins.js';
import type { Placement } from './locate.js';
import { hasNodeName, hasTitle, type YamlNode } from './node.js';

export interface Contact {
  found: Recognition;
  /** The secrets that the device accepted. */
  login: DeviceSecrets;
}

function checkIsNode(node: YamlNode, { name }: Placement, { identity, title }: Recognition): void {
  const reported = asString(identity.facts.node);
  const isNamed =
    reported === undefined ? hasTitle(node, title) : hasNodeName(node, reported) && reported === (name ?? reported);
  if (node.isBundled ? identity.firmware.name === node.project : isNamed) return;
  throw new EspctlError(
    'WRONG_DEVICE',
    `The device at ${identity.address} is "${title}", not "${name ?? node.name}".`,
    {
      hint: `Correct the address in ${basename(node.file)}. To rename a node, see \`espctl ota update --allow-other-product\`.`,
    },
  );
}

/** Tries each address of a device with the file's login, and then with the stored one, which it may still have. */
export async function contact(
  session: Session,
  node: YamlNode,
  placement: Placement,
  given: DeviceSecrets | undefined,
  signal: AbortSignal,
): Promise<Contact> {
  const { known, addresses, name = node.name } = placement;
  if (addresses.length === 0 && !node.hasMqtt) {
    throw new EspctlError('UNSUPPORTED', `${basename(node.file)} has no api:, web_server: or mqtt:.`, {
      hint: 'espctl needs one of them to talk to the node.',
    });
  }
  const ask = async (address: Address | undefined, secrets: DeviceSecrets): Promise<Contact> => {
    const probe = createProbeContext(session, {
      label: address ? addressLabel(address) : name,
      address,
      known,
      secrets,
      options: { topicPrefix: node.topicPrefix },
    });
    const kind = node.isBundled ? 'espctl' : 'esphome';
    const found = await probe.run(
      (signal) => (address ? identify(address, probe, signal, kind) : identifyOnBroker(name, probe, signal, kind)),
      signal,
    );
    checkIsNode(node, placement, found);
    // The native API does not try the web server's login.
    const { key, username, password } = probe.secrets;
    return { found, login: found.identity.facts.node === undefined ? { username, password } : { key } };
  };
  const errors: EspctlError[] = [];
  for (const address of addresses.length > 0 ? addresses : [undefined]) {
    try {
      return await ask(address, { ...(!node.isBundled && secretsIn(node.access)), ...given }).catch((error: unknown) =>
        hasCode(error, 'AUTH_REQUIRED', 'AUTH_FAILED')
          ? ask(address, {}).catch(() => Promise.reject(error))
          : Promise.reject(error),
      );
    } catch (error) {
      signal.throwIfAborted();
      errors.push(toEspctlError(error));
    }
  }
  throw errors.find((error) => !isSilence(error)) ?? errors[0];
}

function routesTo(node: YamlNode, { host }: Address): Identity['routes'] {
  const { apiPort, webPort } = node;
  return {
    ...(apiPort && { api: { host, port: apiPort } }),
    ...(webPort && { http: { url: `http://${hostPort(host, webPort === 80 ? undefined : webPort)}` } }),
  };
}

/** What is known of a device that does not answer: its record if it has ever answered, or else what its file says. */
export function describeUnseen(
  { store }: Session,
  node: YamlNode,
  { known, name, addresses: [address] }: Placement,
  broker: string | undefined,
): Recognition | undefined {
  if (known?.mac) return { identity: known, title: known.name };
  const label = address ? addressLabel(address) : null;
  // A guess must not take the address of another device.
  const isTaken = store.devices.findAll('address', label).some(({ id }) => id !== known?.id);
  const routes = address ? routesTo(node, address) : broker && name && { mqtt: { broker, name } };
  if (name === undefined || node.isBundled || isTaken || !routes) return undefined;
  const facts = {
    node: name,
    boardId: (!node.addsMacSuffix && node.friendlyName) || name,
    hasLights: node.hasLights,
    topicPrefix: node.topicPrefix,
  };
  const firmware = { name: node.project ?? 'ESPHome', version: null };
  return { identity: { kind: 'esphome', address: label, mac: null, firmware, routes, facts }, title: name };
}
