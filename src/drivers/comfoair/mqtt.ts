import type { Mqtt } from '../capabilities/mqtt.js';
import type { Link } from '../link.js';
import { retainedUnder } from '../retained.js';
import { bridgeOf } from './bridge.js';

export function open(link: Link): Mqtt {
  const commands = link.shared(bridgeOf).topicOf('+');
  return {
    isOnlyRoute: true,
    replays: async () => (await retainedUnder(link, [commands])).map(({ topic }) => ({ topic })),
  };
}
