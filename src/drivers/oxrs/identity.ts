import type { Identity } from '../../core/device.js';
import { asObject, type JsonObject } from '../../core/json.js';
import { macSuffix } from '../../core/mac.js';
import { isTopic } from '../../protocols/mqtt/topic.js';
import type { OxrsFacts } from './facts.js';
import type { AdoptPayload } from './payload.js';
import { type Naming, topicsFor } from './topics.js';

const MAX_KEYS = 64;

function keysOf(schema: JsonObject): string[] {
  const keys = Object.keys(asObject(schema.properties));
  return keys.filter((key) => key.length <= 64).slice(0, MAX_KEYS);
}

/** Returns the identity in an adopt payload, without routes. */
export function identityFrom(payload: AdoptPayload): Identity {
  const facts: OxrsFacts = { settings: keysOf(payload.configSchema), commands: keysOf(payload.commandSchema) };
  return { kind: 'oxrs', address: null, mac: payload.mac, firmware: payload.firmware, routes: {}, facts };
}

/** Sets or removes the broker route. A device whose topics contain a wildcard gets none. */
export function withBroker(identity: Identity, broker: string | undefined, naming: Naming): Identity {
  const isUsable = broker !== undefined && naming.clientId !== '' && isTopic(topicsFor(naming).status);
  return {
    ...identity,
    routes: { ...identity.routes, mqtt: isUsable ? { broker, name: naming.clientId } : undefined },
    facts: { ...identity.facts, topicPrefix: naming.topicPrefix, topicSuffix: naming.topicSuffix },
  };
}

/** The client id where someone chose it, else the product and the end of the MAC. */
export function titleOf({ mac, shortName, firmware }: AdoptPayload, clientId: string): string {
  if (clientId !== '' && (mac === null || clientId !== macSuffix(mac))) return clientId;
  return `${(shortName ?? firmware.name ?? 'oxrs').replace(/^OXRS[ -]/i, '')} ${clientId}`;
}
