import type { Health, Vitals } from '../capabilities/health.js';
import type { Link } from '../link.js';
import { busOf } from './bus.js';
import { factsOf, lightTopic } from './facts.js';
import { readNetworkReport } from './network-report.js';

/** The network report is too long for a small MQTT buffer; a light's answer always fits. */
export function probeTopic(device: Link['device']): string {
  const { lights, takesLongMessages } = factsOf(device);
  const light = takesLongMessages ? undefined : lights[0];
  return light ? `${lightTopic(light)}/unitbrightness` : 'net/network';
}

export function open(link: Link): Health {
  const subject = probeTopic(link.device);
  return {
    async check(): Promise<Vitals> {
      const answer = await link
        .shared(busOf)
        .ask([[`${subject}/get`, '']], ({ topic, text }) => (topic === subject ? text : undefined));
      return { mac: readNetworkReport(answer).mac, broker: 'connected' };
    },
  };
}
