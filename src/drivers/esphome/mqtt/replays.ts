import { asString } from '../../../core/json.js';
import { isTopic } from '../../../protocols/mqtt/topic.js';
import type { Mqtt } from '../../capabilities/mqtt.js';
import type { DeviceContext } from '../../context.js';
import { retainedUnder } from '../../retained.js';
import type { Announcement } from './discovery.js';
import { findTopics } from './topics.js';

function commandTopicsIn({ config }: Announcement): string[] {
  return Object.entries(config).flatMap(([key, topic]) =>
    /cmd_t$|^set_.*_t$/.test(key) && typeof topic === 'string' && isTopic(topic) ? [topic] : [],
  );
}

/** A node's client id ends in its MAC, so only its commands can be at fault. */
export function open(context: DeviceContext): Mqtt {
  const node = context.device.routes.mqtt?.name ?? '';
  return {
    async replays(signal) {
      const givenPrefix = asString(context.device.facts.topicPrefix) || undefined;
      const { announcements, prefix } = await findTopics(node, givenPrefix, await context.broker(signal), signal);
      const announced = announcements.flatMap(commandTopicsIn);
      // With no discovery messages, an entity that has no state is not announced.
      const filters = [...new Set([...announced, `${prefix}/+/+/command`, `${prefix}/+/+/+/command`])];
      return (await retainedUnder(context, filters, signal)).map(({ topic }) => ({ topic }));
    },
  };
}
