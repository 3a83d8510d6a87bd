import type { Health, Vitals } from '../capabilities/health.js';
import type { Link } from '../link.js';
import { busOf } from './bus.js';
import { factsOf, lightTopic } from './facts.js';
import { readNetworkReport } from './network-report.js';

export function open(link: Link): Health {
  const { lights, takesLongMessages } = factsOf(link.device);
  // The network report is too long for a small MQTT buffer; a light's answer always fits.
  const light = takesLongMessages ? undefined : lights[0];
  const subject = light ? `${lightTopic(light)}/unitbrightness` : 'net/network';
  return {
    async check(): Promise<Vitals> {
      const answer = await link
        .shared(busOf)
        .ask([[`${subject}/get`, '']], ({ topic, text }) => (topic === subject ? text : undefined));
      return { mac: readNetworkReport(answer).mac, broker: 'connected' };
    },
  };
}
