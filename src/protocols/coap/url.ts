import { parseAddress } from '../../core/address.js';
import { badInput } from '../../core/errors.js';

/** A resource, in the parts that a message carries. */
export interface CoapUrl {
  /** As it was typed, with its scheme. */
  href: string;
  isSecure: boolean;
  host: string;
  port: number;
  path: Buffer[];
  query: Buffer[];
}

const PORTS = { coap: 5683, coaps: 5684 };
const LONGEST_SEGMENT = 255;
/** With this, a small block still fits the datagram. */
const LONGEST_URL = 900;
const HINT = 'Write it like coap://192.168.1.5/sensors/temperature, or with coaps://.';

/** A `%` that starts no escape stands for itself. */
function decoded(segment: string): Buffer {
  const pieces = segment.split(/%([\da-f]{2})/i);
  return Buffer.concat(pieces.map((piece, index) => Buffer.from(piece, index % 2 === 1 ? 'hex' : 'utf8')));
}

/** Reads a URL. Without a scheme it is `coap://`. */
export function parseCoapUrl(text: string): CoapUrl {
  if (Buffer.byteLength(text) > LONGEST_URL) throw badInput(`The URL is longer than ${LONGEST_URL} bytes.`);
  const [, typedScheme = 'coap', authority = '', path = '', query = '', fragment] =
    /^(?:([a-z][a-z\d+.-]*):\/\/)?([^/?#]*)([^?#]*)(?:\?([^#]*))?(#.*)?$/is.exec(text.trim()) ?? [];
  const scheme = typedScheme.toLowerCase();
  if (scheme !== 'coap' && scheme !== 'coaps') throw badInput(`espctl does not speak CoAP over ${scheme}://.`, HINT);
  if (authority === '') throw badInput('The URL names no host.', HINT);
  if (authority.includes('@')) throw badInput('A CoAP URL holds no login.', 'Use --identity and --key-file.');
  if (fragment) throw badInput('A CoAP URL has no fragment.', 'Write a # that belongs to a name as %23.');

  const { host, port = PORTS[scheme] } = parseAddress(authority);
  const parts = {
    path: path.length > 1 ? path.slice(1).split('/').map(decoded) : [],
    query: query === '' ? [] : query.split('&').map(decoded),
  };
  if ([...parts.path, ...parts.query].some((segment) => segment.length > LONGEST_SEGMENT)) {
    throw badInput(`A part of the URL is longer than ${LONGEST_SEGMENT} bytes.`, 'Send long data as the payload.');
  }
  const href = `${scheme}://${authority}${path}${query && `?${query}`}`;
  return { href, isSecure: scheme === 'coaps', host, port, ...parts };
}
