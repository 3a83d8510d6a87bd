import { badInput } from './errors.js';
import { keepSecret } from './secrets.js';

/** Where a device answers, as the user gave it: `host`, `host:port` or a URL. */
export interface Address {
  /** A name or an IP address; IPv6 without brackets. */
  host: string;
  port?: number;
  /** Only when it was typed: `http`, `https` or a scheme that a driver declares. */
  scheme?: string;
  /** The folder of a web server behind a reverse proxy, such as `/garage`. */
  path?: string;
  username?: string;
  password?: string;
}

const ADDRESS_HINT = 'Give a host, host:port or URL, such as 192.168.1.5 or http://porch.local:8080.';

/** Whether a `--device` value is an address. Device names hold neither a dot nor a colon. */
export function looksLikeAddress(text: string): boolean {
  return /[.:]/.test(text);
}

export function parseAddress(text: string): Address {
  const typed = text.trim();
  const [, scheme, rest = typed] = /^([a-z][a-z\d+.-]*):\/\/(.*)$/is.exec(typed) ?? [];
  const isBareIpv6 = /^[\da-f]*:[\da-f]*:[\da-f:.]*$/i.test(rest);
  // A neutral scheme keeps the URL parser from dropping port 80 or reading `010` as octal.
  const url = parseUrl(`device://${isBareIpv6 ? `[${rest}]` : rest}`);
  const host = url ? hostOf(url) : '';
  if (!url || !isHost(host) || url.port === '0') throw badInput(`"${text}" is not an address.`, ADDRESS_HINT);
  const path = /^https?$/i.test(scheme ?? 'http') ? url.pathname.replace(/\/(index\.html?|\/*)$/, '') : '';
  const port = url.port ? Number(url.port) : undefined;
  return { host, port, scheme: scheme?.toLowerCase(), ...(path && { path }), ...loginOf(url) };
}

function isHost(host: string): boolean {
  if (!/^[\d.]*$/.test(host)) return /^[\w.:-]{1,253}$/.test(host);
  const parts = host.split('.');
  return parts.length === 4 && parts.every((part) => /^(0|[1-9]\d*)$/.test(part) && Number(part) < 256);
}

export function parseUrl(text: string): URL | undefined {
  // A password that is not percent-encoded spoils the URL, which an error then quotes.
  keepSecret(/^[^/]*\/\/[^:/@]*:(.+)@/s.exec(text)?.[1]);
  return URL.canParse(text) ? new URL(text) : undefined;
}

export function hostOf(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, '').toLowerCase();
}

/** The user name and password of a URL, decoded. From here on the password is masked in messages. */
export function loginOf(url: URL): { username?: string; password?: string } {
  const decode = (text: string): string => {
    try {
      return decodeURIComponent(text);
    } catch {
      return text;
    }
  };
  return {
    ...(url.username && { username: decode(url.username) }),
    ...(url.password && { password: keepSecret(decode(url.password)) }),
  };
}

/** `host` or `host:port`, with brackets around an IPv6 address. */
export function hostPort(host: string, port?: number): string {
  const shown = host.includes(':') ? `[${host}]` : host;
  return port === undefined ? shown : `${shown}:${port}`;
}

/** The base URL of the web server at an address, or undefined when the address names another protocol. */
export function httpUrlOf({ scheme = 'http', host, port }: Address): string | undefined {
  return scheme.startsWith('http') ? `${scheme}://${hostPort(host, port)}` : undefined;
}

export function isLoopback(host: string): boolean {
  return /^(localhost|(::ffff:)?127\.\d+\.\d+\.\d+|::1|0\.0\.0\.0)$/i.test(host);
}
