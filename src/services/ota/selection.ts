import { basename } from 'node:path';
import { EspctlError } from '../../core/errors.js';
import { failed } from '../../core/outcome.js';
import { identify } from '../../runtime/identify.js';
import { createProbeContext } from '../../runtime/probe-context.js';
import { type Candidate, resolveDevices } from '../../runtime/resolve.js';
import { addressLabel, type Need, withoutExcluded } from '../../runtime/select.js';
import type { Session } from '../../runtime/session.js';
import { addressOfNode, devicesOf, type YamlNode } from '../esphome-folder/node.js';
import { secretsIn } from './logins.js';
import { skipWithoutSource } from './notes.js';
import type { Release } from './release.js';

/** The adopted devices of a file, or else the device at the address that it names. */
async function ownDevices(session: Session, node: YamlNode): Promise<Candidate[]> {
  const { devices } = session.store.registry;
  const own = devicesOf(node, devices);
  const choices = own.map((device) => ({ device, isNamed: true }));
  if (own.length > 0)
    return withoutExcluded(session, choices, devices).flatMap((one) => ('device' in one ? one.device : []));
  const address = addressOfNode(node);
  if (!address) {
    throw new EspctlError('NO_DEVICE', `No adopted device is the node "${node.name}".`, {
      hint: `Adopt it with \`espctl adopt ${basename(node.file)}\`, or name it with --device.`,
    });
  }
  const known = session.store.devices.find('address', addressLabel(address));
  if (known) return [known];
  const probe = createProbeContext(session, { label: node.name, address, secrets: secretsIn(node.access) });
  try {
    const { identity } = await probe.run((signal) => identify(address, probe, signal, 'esphome'));
    return [{ ...identity, name: node.name, tags: [], preferences: {}, givenSecrets: probe.secrets }];
  } catch (error) {
    return [failed(node.name, error)];
  }
}

/** Selects the devices for a release, or with none those that remember a source. A YAML file picks its own node. */
export async function selectForSource(
  session: Session,
  release: Release | undefined,
  need: Need = {},
): Promise<Candidate[]> {
  const node = release?.built?.node;
  const isChosen = session.settings.devices !== undefined || session.env.ESPCTL_DEVICE !== undefined;
  const canPick = node && (!node.isBundled || devicesOf(node, session.store.registry.devices).length > 0);
  if (canPick && !isChosen) return ownDevices(session, node);
  const selected = await resolveDevices(session, { ...need, capability: 'ota' });
  return release ? selected : skipWithoutSource(session, selected);
}
