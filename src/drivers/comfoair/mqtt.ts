import type { Mqtt } from '../capabilities/mqtt.js';
import type { DeviceContext } from '../context.js';
import { retainedUnder } from '../retained.js';
import { bridgeOf } from './bridge.js';

export function open(context: DeviceContext): Mqtt {
  const commands = context.shared(bridgeOf).topicOf('+');
  return {
    isOnlyRoute: true,
    replays: async (signal) => (await retainedUnder(context, [commands], signal)).map(({ topic }) => ({ topic })),
  };
}
