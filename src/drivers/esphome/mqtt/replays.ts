import { asString } from '../../../core/json.js';
import type { Mqtt } from '../../capabilities/mqtt.js';
import type { DeviceContext } from '../../context.js';
import { retainedUnder } from '../../retained.js';
import { topicsIn } from './discovery.js';
import { findTopics } from './topics.js';

const isCommandKey = (key: string): boolean => /cmd_t$|^set_.*_t$/.test(key);

/** A node's client id ends in its MAC, so only its commands can be at fault. */
export function open(context: DeviceContext): Mqtt {
  const node = context.device.routes.mqtt?.name ?? '';
  return {
    async replays(signal) {
      const givenPrefix = asString(context.device.facts.topicPrefix) || undefined;
      const { announcements, prefix } = await findTopics(node, givenPrefix, await context.broker(signal), signal);
      const announced = announcements.flatMap(({ config }) => topicsIn(config, isCommandKey).map(([, topic]) => topic));
      // With no discovery messages, an entity that has no state is not announced.
      const filters = [...new Set([...announced, `${prefix}/+/+/command`, `${prefix}/+/+/+/command`])];
      return (await retainedUnder(context, filters, signal)).map(({ topic }) => ({ topic }));
    },
  };
}
