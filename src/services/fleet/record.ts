import { randomUUID } from 'node:crypto';
import type { Device, Identity } from '../../core/device.js';
import { badInput } from '../../core/errors.js';
import type { JsonObject } from '../../core/json.js';
import { MASK } from '../../core/secrets.js';
import { adoptOptionsOf } from '../../drivers/adopt-options.js';
import { type ShownChange, showChange } from '../config/change.js';
import { diffSettings } from '../config/merge.js';
import { defined } from './declaration.js';
import { addressOf, type Ledger } from './ledger.js';
import { declaredSecrets, type Visit } from './visit.js';

/** The record that a device should have, and the one that it has. */
export function recordFor(visit: Visit, identity: Identity, ledger: Ledger): { device: Device; old?: Device } {
  const { name, tags, preferences, replaces } = visit.declaration;
  const old = ledger.withMac(identity.mac) ?? visit.known;
  const holder = ledger.holderOf(name);
  if (holder && holder !== old && holder !== replaces) {
    throw badInput(
      `The name "${holder.name}" belongs to another device.`,
      `Rename that one, or run \`espctl device forget ${holder.name}\`.`,
    );
  }
  const device = {
    ...old,
    ...visit.withOurLogin(identity),
    id: old?.id ?? randomUUID(),
    name,
    tags: tags ?? old?.tags ?? [],
    preferences: { ...old?.preferences, ...preferences },
  };
  ledger.claim(device);
  return { device, old };
}

/** What a fleet file says of a record. Where espctl can set the broker, the device is compared and not its record. */
function declarable(device: Device, canEnrol: boolean): JsonObject {
  const { name, kind, mac, tags, preferences } = device;
  const onBroker = { broker: device.routes.mqtt?.broker, ...adoptOptionsOf(device) };
  const address = addressOf(device) && device.address;
  return defined({ name, kind, address, mac, tags: tags.toSorted(), preferences, ...(!canEnrol && onBroker) });
}

export async function recordChanges(visit: Visit, device: Device, old: Device | undefined): Promise<ShownChange[]> {
  if (!old) return [{ key: 'adopted', from: false, to: true }];
  const canEnrol = await visit.canEnrol(device);
  const stored: JsonObject = { ...visit.session.store.secretsOf(old) };
  const secrets = Object.entries(declaredSecrets(visit.declaration)).filter(([name, value]) => stored[name] !== value);
  return [
    ...diffSettings(declarable(old, canEnrol), declarable(device, canEnrol)).map(showChange),
    ...secrets.map(([name]) => ({
      key: `credentials.${name}`,
      ...(stored[name] !== undefined && { from: MASK }),
      to: MASK,
    })),
  ];
}
