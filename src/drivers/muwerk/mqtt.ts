import type { Mqtt } from '../capabilities/mqtt.js';
import type { Link } from '../link.js';
import { retainedUnder } from '../retained.js';
import { busOf } from './bus.js';
import { factsOf } from './facts.js';

export function open(link: Link): Mqtt {
  const { client } = link.shared(busOf);
  const { domainToken, outDomainToken } = factsOf(link.device);
  // With no token of their own, the device's reports lie among its commands.
  const isCommand = (topic: string): boolean =>
    outDomainToken === '' ? /\/(set|restart)$/.test(topic) : !topic.endsWith('/get');
  return {
    clientId: client,
    isOnlyRoute: true,
    async replays() {
      const filters = [client, domainToken].filter(Boolean).map((root) => `${root}/#`);
      return (await retainedUnder(link, filters)).flatMap(({ topic }) => (isCommand(topic) ? [{ topic }] : []));
    },
  };
}
