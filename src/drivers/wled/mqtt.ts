import { asString } from '../../core/json.js';
import { isTopic } from '../../protocols/mqtt/topic.js';
import type { Mqtt } from '../capabilities/mqtt.js';
import type { DeviceContext } from '../context.js';
import { retainedUnder } from '../retained.js';

export function open(context: DeviceContext): Mqtt {
  const { routes, facts } = context.device;
  const roots = [routes.mqtt?.name ?? '', asString(facts.groupTopic) ?? ''].filter(isTopic);
  const commandTopics = roots.flatMap((root) => [root, `${root}/col`, `${root}/api`]);
  return {
    clientId: asString(facts.clientId),
    replays: async (signal) => (await retainedUnder(context, commandTopics, signal)).map(({ topic }) => ({ topic })),
  };
}
