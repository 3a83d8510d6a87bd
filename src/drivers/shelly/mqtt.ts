import { asString } from '../../core/json.js';
import { checkTopic } from '../../protocols/mqtt/topic.js';
import type { Mqtt } from '../capabilities/mqtt.js';
import type { DeviceContext } from '../context.js';
import { retainedUnder } from '../retained.js';

const GEN1_COMMANDS = ['command', '+/+/command/#', '+/+/set'];
const GEN2_COMMANDS = ['rpc', 'command/#'];

export function open(context: DeviceContext): Mqtt {
  const { facts, routes } = context.device;
  return {
    clientId: routes.mqtt?.name,
    async replays(signal) {
      const prefix = checkTopic(asString(facts.topicPrefix) ?? '');
      const filters = (facts.gen === 1 ? GEN1_COMMANDS : GEN2_COMMANDS).map((filter) => `${prefix}/${filter}`);
      return (await retainedUnder(context, filters, signal)).map(({ topic }) => ({ topic }));
    },
  };
}
