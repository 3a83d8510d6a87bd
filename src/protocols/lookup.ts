import dns from 'node:dns';
import type { LookupFunction } from 'node:net';

/**
 * Resolves a host for a socket. A `.local` name is asked for its IPv4 address first: few boards have an IPv6 one, and
 * macOS waits 5 s for that answer, which is a command's whole deadline.
 */
export const lookup: LookupFunction = (host, options, done) => {
  const askForAny = (): void => dns.lookup(host, options, done);
  if (!/\.local\.?$/i.test(host)) return askForAny();
  dns.lookup(host, { ...options, family: 4 }, (error, ...found) => (error ? askForAny() : done(null, ...found)));
};
