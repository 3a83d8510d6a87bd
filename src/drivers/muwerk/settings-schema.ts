import { isIPv4 } from 'node:net';

export interface TextRule {
  /** Corrects what is unambiguous. */
  normalise?: (text: string) => string;
  /** Describes what is wrong with the text. */
  problem?: (text: string) => string | undefined;
}

/** What munet reads at one key. */
export type Rule =
  | ({ type: 'text' | 'texts' } & TextRule)
  | { type: 'integer'; min: number; max: number }
  | { type: 'boolean' }
  | { type: 'object'; keys: Record<string, Rule> };

const trim = (text: string): string => text.trim();

const MAC_PLACEHOLDERS = ['mac', 'macls', 'macfs'];

/** munet fills in `${name}` at a few keys only. Anywhere else it stays as it is typed. */
function withPlaceholders(...known: string[]): { type: 'text' } & TextRule {
  const problem = (text: string): string | undefined => {
    const unknown = [...text.matchAll(/\$\{([^}]*)\}/g)].find(([, name = '']) => !known.includes(name));
    const allowed = known.length > 0 ? `only ${known.map((name) => `\${${name}}`).join(', ')}` : 'no placeholder';
    return unknown && `contains ${unknown[0]}, but munet fills in ${allowed} there`;
  };
  return { type: 'text', normalise: trim, problem };
}

const notAnAddress = (text: string): string | undefined =>
  text === '' || isIPv4(text) ? undefined : 'is not an IP address';
const notAMode = (text: string): string | undefined =>
  ['ap', 'station', 'both'].includes(text) ? undefined : 'must be "station", "ap" or "both"';

const object = (keys: Record<string, Rule>): Rule => ({ type: 'object', keys });
const integer = (min: number, max: number): Rule => ({ type: 'integer', min, max });
const plain = withPlaceholders();
/** A network's name may start or end with a space. */
const untrimmed = (rule: TextRule): Rule => ({ type: 'text', problem: rule.problem });
const secret: Rule = { type: 'text' };
const boolean: Rule = { type: 'boolean' };
const texts: Rule = { type: 'texts', normalise: trim };
const address: Rule = { type: 'text', normalise: trim, problem: notAnAddress };
const addressing = { address, netmask: address, gateway: address };

export const NET_RULE = object({
  version: integer(1, 1),
  deviceid: plain,
  mode: { type: 'text', normalise: (text) => text.trim().toLowerCase(), problem: notAMode },
  hostname: withPlaceholders(...MAC_PLACEHOLDERS),
  station: object({
    SSID: untrimmed(plain),
    password: secret,
    ...addressing,
    maxRetries: integer(1, 2 ** 31 - 1),
    connectTimeout: integer(3, 3600),
    rebootOnFailure: boolean,
  }),
  ap: object({
    SSID: untrimmed(withPlaceholders(...MAC_PLACEHOLDERS)),
    password: secret,
    ...addressing,
    channel: integer(1, 13),
    hidden: boolean,
    maxConnections: integer(1, 8),
  }),
  services: object({
    dns: object({ host: { type: 'texts', normalise: trim, problem: notAnAddress } }),
    ntp: object({ host: texts, dstrules: plain }),
  }),
});

export const MQTT_RULE = object({
  host: plain,
  port: integer(1, 65_535),
  username: plain,
  password: secret,
  clientName: withPlaceholders(...MAC_PLACEHOLDERS, 'hostname'),
  domainToken: plain,
  outDomainToken: plain,
  lastWillTopic: plain,
  lastWillMessage: withPlaceholders(...MAC_PLACEHOLDERS, 'hostname'),
  alwaysRetained: boolean,
  subscriptions: texts,
  outgoingBlackList: texts,
  incomingBlackList: texts,
});

/** From munet's own README. Its other two typos differ only in letter case. */
export const MISSPELT_KEYS = new Map([
  ['user', 'username'],
  ['alwaysretain', 'alwaysRetained'],
]);
