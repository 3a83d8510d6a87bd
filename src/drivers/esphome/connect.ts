import { onAbort, withTimeout } from '../../core/async.js';
import { EspctlError, isUnreachable, toEspctlError } from '../../core/errors.js';
import { asNumber, asString } from '../../core/json.js';
import { parseMac } from '../../core/mac.js';
import type { ApiLogin } from '../../protocols/esphome-api/connection.js';
import { type DeviceContext, uncheckedHttpOf } from '../context.js';
import { type BoardId, compareBoard } from '../identity.js';
import { buildFactsOf } from './build-facts.js';
import { factsOf } from './facts.js';
import type { MqttTransport } from './mqtt/transport.js';
import type { NativeTransport } from './native/transport.js';
import type { NodeEntity, Transport } from './transport.js';
import type { WebTransport } from './web/transport.js';

type Opener = (context: DeviceContext, signal: AbortSignal) => Promise<Transport>;

/** The web server reports no MAC address. Its title, which is the node's name or friendly name, serves as the id. */
function boardBehind(transport: Transport | WebTransport): BoardId {
  return { mac: transport.health.mac, id: 'greeting' in transport ? transport.greeting.title : undefined };
}

/** Each route is checked as it opens, since a command may need another route than the one that the runner checked. */
function checkIdentity<T extends Transport>(context: DeviceContext, transport: T): T {
  compareBoard(context.device, boardBehind(transport));
  return transport;
}

/** The native API reports the MAC before it asks for a password, so another board never gets the password. */
export function loginOf({ device, secrets }: DeviceContext): ApiLogin {
  return { ...secrets, checkBoard: (mac) => void compareBoard(device, { mac: parseMac(mac) }) };
}

/** The native API alone, for any family that speaks it. Use it as `context.shared(nativeTransportOf)`. */
export async function nativeTransportOf(context: DeviceContext, signal: AbortSignal): Promise<NativeTransport> {
  const { api } = context.device.routes;
  if (!api) {
    throw new EspctlError(
      'UNSUPPORTED',
      `${context.device.name} was adopted without the native API, which this needs.`,
      {
        hint: 'Adopt it by its address: espctl adopt ADDRESS.',
      },
    );
  }
  const { NativeTransport } = await import('./native/transport.js');
  return NativeTransport.open(api, loginOf(context), context, signal);
}

/** A node that was recorded from its YAML has no MAC yet. It is known by its name, and gets its MAC here. */
async function openNative(context: DeviceContext, signal: AbortSignal): Promise<Transport> {
  const transport = await nativeTransportOf(context, signal);
  const { device } = context;
  const { info, health } = transport;
  if (device.mac === null) {
    compareBoard(device, { id: info.name }, asString(device.facts.node) ?? info.name);
    context.remember({ mac: health.mac ?? null, firmware: health.firmware });
  }
  context.remember({ facts: buildFactsOf(info) });
  return transport;
}

async function openWeb(context: DeviceContext, signal: AbortSignal): Promise<Transport> {
  const { WebTransport } = await import('./web/transport.js');
  const transport = await WebTransport.open(context.shared(uncheckedHttpOf), context, signal);
  transport.expectedCount = asNumber(context.device.facts.entityCount);
  return checkIdentity(context, transport);
}

export async function openMqtt(context: DeviceContext, signal: AbortSignal): Promise<MqttTransport> {
  const { MqttTransport } = await import('./mqtt/transport.js');
  const { routes, facts } = context.device;
  const prefix = asString(facts.topicPrefix) || undefined;
  const broker = await context.broker(signal);
  const transport = await MqttTransport.open(broker, routes.mqtt?.name ?? '', context, signal, prefix);
  const { mac } = checkIdentity(context, transport).health;
  // A node that was recorded from its YAML has no MAC yet.
  if (context.device.mac === null && mac) context.remember({ mac });
  return transport;
}

function openersOf({ device: { routes }, secrets }: DeviceContext): Opener[] {
  // A device with an encryption key never falls back to plain HTTP.
  const isWebAllowed = !routes.api || secrets.key === undefined || routes.http?.url.startsWith('https:');
  return [routes.api && openNative, routes.http && isWebAllowed && openWeb, routes.mqtt && openMqtt].filter(
    (opener) => typeof opener === 'function',
  );
}

/** Opens the best route that answers. Use it as `context.shared(transportOf)`. */
export async function transportOf(context: DeviceContext, signal: AbortSignal): Promise<Transport> {
  const openers = openersOf(context);
  let firstError: EspctlError | undefined;
  for (const open of openers) {
    try {
      if (open === openers.at(-1)) return await open(context, signal);
      return await withTimeout(context.timeoutMs / openers.length, signal, (share) => open(context, share));
    } catch (error) {
      if (!isUnreachable(error)) throw error;
      firstError ??= error;
    }
  }
  const hint = 'Another device took its address. Find the new one with `espctl discover`, and adopt it again.';
  throw firstError ?? new EspctlError('UNREACHABLE', `${context.device.name} has no stored route.`, { hint });
}

export async function identify(context: DeviceContext, again: boolean, signal: AbortSignal): Promise<BoardId> {
  return boardBehind(await (again ? transportOf(context, signal) : context.shared(transportOf)));
}

/** Connects and lists the entities, and updates the record when new firmware has changed them. */
export async function nodeOf(
  context: DeviceContext,
  signal: AbortSignal,
): Promise<{ transport: Transport; entities: NodeEntity[] }> {
  const transport = await context.shared(transportOf);
  const entities = await transport.entities(signal);
  const { firmware = context.device.firmware } = transport.health;
  const facts = factsOf(entities);
  // The web server reports no device class, so it cannot show that a smoke sensor is gone.
  if ('greeting' in transport) facts.hasSmokeSensors = context.device.facts.hasSmokeSensors === true;
  context.remember({ firmware, facts });
  return { transport, entities };
}

/** Ends the task's stream when the transport closes. */
export function loseWith(context: DeviceContext, { closed }: Transport): void {
  onAbort(closed, () => context.lose(toEspctlError(closed.reason)));
}
