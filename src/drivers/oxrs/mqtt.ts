import { isObject, tryParseJson } from '../../core/json.js';
import type { Broker } from '../../protocols/mqtt/broker.js';
import type { Mqtt, Replay, Twin } from '../capabilities/mqtt.js';
import type { DeviceContext } from '../context.js';
import { retainedUnder } from '../retained.js';
import { oxrsOf } from './client.js';
import { readAdoptPayload, saysOnline } from './payload.js';
import { adoptFilters, type Naming, parseAdoptTopic, topicsFor, topicsOf } from './topics.js';

/** The boards that have announced themselves on a broker, by client id. */
type Announcements = Map<string, { naming: Naming; mac: string }[]>;

/** Wildcards make a broker search all that it holds, so the devices of a run share one result. */
const cache = new WeakMap<Broker, Promise<Announcements>>();

async function readAnnouncements(context: DeviceContext, signal: AbortSignal): Promise<Announcements> {
  const announced: Announcements = new Map();
  for (const { topic, payload } of await retainedUnder(context, adoptFilters({ clientId: '+' }), signal)) {
    const naming = parseAdoptTopic(topic);
    const mac = readAdoptPayload(tryParseJson(payload))?.mac;
    if (naming && mac) announced.set(naming.clientId, [...(announced.get(naming.clientId) ?? []), { naming, mac }]);
  }
  return announced;
}

export function open(context: DeviceContext): Mqtt {
  const client = context.shared(oxrsOf);
  const topics = topicsOf(context.device);
  const clientId = context.device.routes.mqtt?.name ?? '';
  return {
    clientId,

    async replays(signal) {
      const messages = await retainedUnder(context, [topics.command, topics.config], signal);
      return messages.flatMap(({ topic, payload }): Replay[] => {
        const document = tryParseJson(payload);
        if (!isObject(document) || Object.keys(document).length === 0) return [];
        return [topic === topics.config ? { topic, settings: document } : { topic }];
      });
    },

    async twins(signal) {
      if (context.device.mac === null) return [];
      const broker = await context.broker(signal);
      const announced = cache.get(broker) ?? readAnnouncements(context, signal);
      cache.set(broker, announced);
      const others = (await announced).get(clientId)?.filter(({ mac }) => mac !== context.device.mac) ?? [];
      const toTwin = async ({ naming, mac }: (typeof others)[number]): Promise<Twin> => {
        const { adopt, lwt } = topicsFor(naming);
        const will = await client.retained(lwt, signal);
        // On the device's own topic, the other board is the one that connected last.
        return { mac, topic: adopt, isActive: adopt === topics.adopt || (will !== undefined && !!saysOnline(will)) };
      };
      return Promise.all(others.map(toTwin));
    },

    async movedTo(signal) {
      if (!client.hasHttp) return undefined;
      const { status } = topicsFor(await client.brokerStatus(signal));
      return status === topics.status ? undefined : status;
    },
  };
}
