import type { Message } from '../../../protocols/mqtt/broker.js';
import { isTopic } from '../../../protocols/mqtt/topic.js';
import type { Mqtt } from '../../capabilities/mqtt.js';
import type { Link } from '../../link.js';
import { retainedUnder } from '../../retained.js';
import { announcementOf, configFilter } from './discovery.js';

function commandTopicsIn(discovery: Message): string[] {
  return Object.entries(announcementOf(discovery)?.config ?? {}).flatMap(([key, topic]) =>
    /cmd_t$|^set_.*_t$/.test(key) && typeof topic === 'string' && isTopic(topic) ? [topic] : [],
  );
}

/** A node's client id ends in its MAC, so only its commands can be at fault. */
export function open(link: Link): Mqtt {
  const node = link.device.routes.mqtt?.name ?? '';
  return {
    async replays() {
      const announced = (await retainedUnder(link, [configFilter(node)])).flatMap(commandTopicsIn);
      const filters = announced.length > 0 ? announced : [`${node}/+/+/command`, `${node}/+/+/+/command`];
      return (await retainedUnder(link, filters)).map(({ topic }) => ({ topic }));
    },
  };
}
