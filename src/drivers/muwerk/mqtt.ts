import type { Mqtt } from '../capabilities/mqtt.js';
import type { DeviceContext } from '../context.js';
import { retainedUnder } from '../retained.js';
import { busOf } from './bus.js';
import { factsOf } from './facts.js';

export function open(context: DeviceContext): Mqtt {
  const { client } = context.shared(busOf);
  const { domainToken, outDomainToken } = factsOf(context.device);
  // With no token of their own, the device's reports lie among its commands.
  const isCommand = (topic: string): boolean =>
    outDomainToken === '' ? /\/(set|restart)$/.test(topic) : !topic.endsWith('/get');
  return {
    clientId: client,
    isOnlyRoute: true,
    async replays(signal) {
      const filters = [client, domainToken].filter(Boolean).map((root) => `${root}/#`);
      return (await retainedUnder(context, filters, signal)).flatMap(({ topic }) =>
        isCommand(topic) ? [{ topic }] : [],
      );
    },
  };
}
