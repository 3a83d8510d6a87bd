import { hostPort } from '../core/address.js';
import { parseMac } from '../core/mac.js';
import type { MdnsAnswer, MdnsSearch } from '../protocols/mdns/records.js';
import { DEFAULT_PREFIX } from './comfoair/topics.js';
import type { DiscoveredDevice } from './driver.js';
import { firmwareOf } from './esphome/facts.js';

const addressOf = ({ ip, port }: MdnsAnswer, usualPort: number): string =>
  hostPort(ip, port === usualPort ? undefined : port);

/** The bundled firmware announces itself as ESPHome does, and differs in its project's name. */
function esphomeNode(answer: MdnsAnswer, usualPort: number): DiscoveredDevice {
  const { instance, txt } = answer;
  const project = txt.get('project_name');
  return {
    kind: project?.startsWith('espctl.') ? 'espctl' : 'esphome',
    title: instance,
    address: addressOf(answer, usualPort),
    mac: parseMac(txt.get('mac')),
    firmware: firmwareOf(project, txt.get('project_version'), txt.get('version')),
  };
}

/** What an answer means, by the service type or host name that was asked for. */
const READERS: Record<string, (answer: MdnsAnswer) => DiscoveredDevice | undefined> = {
  '_esphomelib._tcp.local': (answer) => esphomeNode(answer, 6053),
  // Every printer has this type. A node with no native API adds its MAC and its calendar version.
  '_http._tcp.local': (answer) =>
    answer.txt.has('mac') && /^20\d\d\.\d/.test(answer.txt.get('version') ?? '') ? esphomeNode(answer, 80) : undefined,
  // Outside DIY mode a Sonoff announces another type, and takes only encrypted requests.
  '_ewelink._tcp.local': ({ instance, ip, port, txt }) =>
    txt.get('type') === 'diy_plug'
      ? { kind: 'sonoff', title: `sonoff-${txt.get('id') ?? instance}`, address: hostPort(ip, port) }
      : undefined,
  'comfoesp32.local': ({ ip }) => ({
    kind: 'comfoair',
    title: DEFAULT_PREFIX,
    brokerName: DEFAULT_PREFIX,
    address: ip,
  }),
};

export const MDNS_SEARCH: MdnsSearch = {
  services: Object.keys(READERS).filter((name) => name.startsWith('_')),
  hosts: Object.keys(READERS).filter((name) => !name.startsWith('_')),
};

export function sightingInMdns(answer: MdnsAnswer): DiscoveredDevice | undefined {
  return answer.port === 0 ? undefined : READERS[answer.question]?.(answer);
}
