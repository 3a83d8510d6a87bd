import { hostOf, hostPort, loginOf, parseUrl } from '../../core/address.js';
import { badInput } from '../../core/errors.js';

const DEFAULT_PORTS = { mqtt: 1883, mqtts: 8883, ws: 80, wss: 443 } as const;
const URL_HINT = 'Write it like mqtt://user:password@host:1883, with any / ? # in the password percent-encoded.';

export type BrokerScheme = keyof typeof DEFAULT_PORTS;

/** Paths of PEM files, and whether to accept a certificate that cannot be verified. */
export interface BrokerTls {
  caFile?: string;
  certFile?: string;
  keyFile?: string;
  insecure?: boolean;
}

export interface BrokerConfig {
  scheme: BrokerScheme;
  host: string;
  port: number;
  /** For WebSocket only. */
  path?: string;
  username?: string;
  password?: string;
  tls?: BrokerTls;
}

const isScheme = (text: string): text is BrokerScheme => Object.hasOwn(DEFAULT_PORTS, text);

/** Reads a broker's URL or bare host. The scheme is checked here because mqtt.js sends in plain text for any other. */
export function parseBrokerUrl(text: string): BrokerConfig {
  const [, typedScheme = 'mqtt', rest = text.trim()] = /^([a-z][a-z\d+.-]*):\/\/(.*)$/is.exec(text.trim()) ?? [];
  const scheme = typedScheme.toLowerCase();
  if (!isScheme(scheme)) throw badInput(`"${scheme}" is not a broker's scheme.`, 'Use mqtt, mqtts, ws or wss.');
  const url = parseUrl(`broker://${rest}`);
  const isWebSocket = scheme.startsWith('ws');
  const path = url ? (url.pathname + url.search).replace(/^\/$/, '') : '';
  if (!url?.hostname || url.port === '0' || url.hash || (path && !isWebSocket) || path.includes('@')) {
    throw badInput(`"${text}" is not a broker's URL.`, URL_HINT);
  }
  const port = url.port ? Number(url.port) : DEFAULT_PORTS[scheme];
  return { scheme, host: hostOf(url), port, ...(path && { path }), ...loginOf(url) };
}

/** The URL without its password: what is stored and shown, and what identifies a connection. */
export function formatBrokerUrl({ scheme, host, port, path = '', username }: BrokerConfig): string {
  return `${scheme}://${username ? `${encodeURIComponent(username)}@` : ''}${hostPort(host, port)}${path}`;
}

export function isSameBroker(one: BrokerConfig, other: BrokerConfig): boolean {
  return one.scheme === other.scheme && one.host === other.host && one.port === other.port;
}
