import { withTimeout } from '../../core/async.js';
import { EspctlError, isUnreachable } from '../../core/errors.js';
import { asNumber, asString } from '../../core/json.js';
import { parseMac } from '../../core/mac.js';
import type { ApiLogin } from '../../protocols/esphome-api/connection.js';
import { type BoardId, compareBoard } from '../identity.js';
import { type Link, uncheckedHttpOf } from '../link.js';
import type { Door, NodeEntity } from './door.js';
import { factsOf } from './facts.js';
import type { MqttDoor } from './mqtt/door.js';
import type { WebDoor } from './web/door.js';

type Opener = (link: Link, signal: AbortSignal) => Promise<Door>;

/** The web server reports no MAC address. Its title, which is the node's name or friendly name, serves as the id. */
function boardBehind(door: Door | WebDoor): BoardId {
  return { mac: door.vitals.mac, id: 'greeting' in door ? door.greeting.title : undefined };
}

/** Each route is checked as it opens, since a command may need another route than the one that the runner checked. */
function checkIdentity<D extends Door>(link: Link, door: D): D {
  compareBoard(link.device, boardBehind(door));
  return door;
}

/** The native API reports the MAC before it asks for a password, so another board never gets the password. */
export function loginOf({ device, secrets }: Link): ApiLogin {
  return { ...secrets, checkBoard: (mac) => void compareBoard(device, { mac: parseMac(mac) }) };
}

/** The native API alone, for any family that speaks it. Use it as `link.shared(nativeDoorOf)`. */
export async function nativeDoorOf(link: Link, signal = link.signal): Promise<Door> {
  const { api } = link.device.routes;
  if (!api) {
    throw new EspctlError('UNSUPPORTED', `That takes the native API, and ${link.device.name} is not known by it.`, {
      hint: 'Adopt it by its address: espctl adopt ADDRESS.',
    });
  }
  const { NativeDoor } = await import('./native/door.js');
  return NativeDoor.open(api, loginOf(link), link, signal);
}

async function openWeb(link: Link, signal: AbortSignal): Promise<Door> {
  const { WebDoor } = await import('./web/door.js');
  const door = await WebDoor.open(link.shared(uncheckedHttpOf), link, signal);
  door.expectedCount = asNumber(link.device.facts.entityCount);
  return checkIdentity(link, door);
}

export async function openMqtt(link: Link): Promise<MqttDoor> {
  const { MqttDoor } = await import('./mqtt/door.js');
  const { routes, facts } = link.device;
  const prefix = asString(facts.topicPrefix) || undefined;
  return checkIdentity(link, await MqttDoor.open(await link.broker(), routes.mqtt?.name ?? '', link, prefix));
}

function openersOf({ device: { routes }, secrets }: Link): Opener[] {
  // What is meant to travel encrypted does not go to the same device over plain HTTP instead.
  const isWebAllowed = !routes.api || secrets.key === undefined || routes.http?.url.startsWith('https:');
  return [routes.api && nativeDoorOf, routes.http && isWebAllowed && openWeb, routes.mqtt && openMqtt].filter(
    (opener) => typeof opener === 'function',
  );
}

/** Opens the best route that answers. Use it as `link.shared(doorOf)`. */
export async function doorOf(link: Link): Promise<Door> {
  const openers = openersOf(link);
  let firstError: EspctlError | undefined;
  for (const open of openers) {
    try {
      if (open === openers.at(-1)) return await open(link, link.signal);
      return await withTimeout(link.timeoutMs / openers.length, link.signal, (share) => open(link, share));
    } catch (error) {
      if (!isUnreachable(error)) throw error;
      firstError ??= error;
    }
  }
  const hint = 'Another device took its address. Find the new one with `espctl discover`, and adopt it again.';
  throw firstError ?? new EspctlError('UNREACHABLE', `No way to reach ${link.device.name} is recorded.`, { hint });
}

export async function identify(link: Link, again: boolean): Promise<BoardId> {
  return boardBehind(await (again ? doorOf(link) : link.shared(doorOf)));
}

/** Opens a door and lists the entities, and mends the record when a new firmware has changed them. */
export async function nodeOf(link: Link): Promise<{ door: Door; entities: NodeEntity[] }> {
  const door = await link.shared(doorOf);
  const entities = await door.entities();
  const { firmware = link.device.firmware } = door.vitals;
  link.remember({ firmware, facts: factsOf(entities) });
  return { door, entities };
}
