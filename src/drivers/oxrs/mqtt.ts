import { isObject, tryParseJson } from '../../core/json.js';
import type { Broker } from '../../protocols/mqtt/broker.js';
import type { Mqtt, Replay, Twin } from '../capabilities/mqtt.js';
import type { Link } from '../link.js';
import { retainedUnder } from '../retained.js';
import { oxrsOf } from './client.js';
import { readAdoptPayload, saysOnline } from './payload.js';
import { adoptFilters, type Naming, parseAdoptTopic, topicsFor, topicsOf } from './topics.js';

/** The boards that have announced themselves on a broker, by client id. */
type Census = Map<string, { naming: Naming; mac: string }[]>;

/** Wildcards make a broker search all that it holds, so the devices of a run share one census. */
const censuses = new WeakMap<Broker, Promise<Census>>();

async function takeCensus(link: Link): Promise<Census> {
  const census: Census = new Map();
  for (const { topic, payload } of await retainedUnder(link, adoptFilters({ clientId: '+' }))) {
    const naming = parseAdoptTopic(topic);
    const mac = readAdoptPayload(tryParseJson(payload))?.mac;
    if (naming && mac) census.set(naming.clientId, [...(census.get(naming.clientId) ?? []), { naming, mac }]);
  }
  return census;
}

export function open(link: Link): Mqtt {
  const client = link.shared(oxrsOf);
  const topics = topicsOf(link.device);
  const clientId = link.device.routes.mqtt?.name ?? '';
  return {
    clientId,

    async replays() {
      const messages = await retainedUnder(link, [topics.command, topics.config]);
      return messages.flatMap(({ topic, payload }): Replay[] => {
        const document = tryParseJson(payload);
        if (!isObject(document) || Object.keys(document).length === 0) return [];
        return [topic === topics.config ? { topic, settings: document } : { topic }];
      });
    },

    async twins() {
      if (link.device.mac === null) return [];
      const broker = await link.broker();
      const census = censuses.get(broker) ?? takeCensus(link);
      censuses.set(broker, census);
      const others = (await census).get(clientId)?.filter(({ mac }) => mac !== link.device.mac) ?? [];
      const judge = async ({ naming, mac }: (typeof others)[number]): Promise<Twin> => {
        const { adopt, lwt } = topicsFor(naming);
        const will = await client.retained(lwt);
        // On the device's own topic, the other board is the one that connected last.
        return { mac, topic: adopt, isActive: adopt === topics.adopt || (will !== undefined && !!saysOnline(will)) };
      };
      return Promise.all(others.map(judge));
    },

    async movedTo() {
      if (!client.hasHttp) return undefined;
      const { status } = topicsFor(await client.brokerStatus());
      return status === topics.status ? undefined : status;
    },
  };
}
