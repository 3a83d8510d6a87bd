import type { Health, Vitals } from '../capabilities/health.js';
import { type BoardId, SavedReply } from '../identity.js';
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

const identifiedOf = (): SavedReply<Vitals> => new SavedReply();

async function askVitals(link: Link): Promise<Vitals> {
  const subject = probeTopic(link.device);
  const answer = await link
    .shared(busOf)
    .ask([[`${subject}/get`, '']], ({ topic, text }) => (topic === subject ? text : undefined));
  return { mac: readNetworkReport(answer).mac, broker: 'connected' };
}

/** Only the network report has the MAC. */
export async function identify(link: Link): Promise<BoardId> {
  if (probeTopic(link.device) !== 'net/network') return {};
  return { mac: link.shared(identifiedOf).save(await askVitals(link)).mac };
}

export function open(link: Link): Health {
  return { check: async () => link.shared(identifiedOf).take() ?? askVitals(link) };
}
