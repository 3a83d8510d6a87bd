import { connect, isIP } from 'node:net';
import type { Duplex } from 'node:stream';
import type { ConnectionOptions } from 'node:tls';
import { hostPort } from '../../core/address.js';
import { badInput, messageOf } from '../../core/errors.js';
import { readText } from '../../formats/files.js';
import { lookup } from '../lookup.js';
import type { BrokerConfig, BrokerTls } from './url.js';

async function readPem(path: string | undefined, signal: AbortSignal): Promise<string | undefined> {
  const text = path === undefined ? undefined : await readText(path, signal);
  if (text === undefined || text.includes('-----BEGIN ')) return text;
  throw badInput(`${path} is not a PEM file.`, 'Convert a DER certificate with: openssl x509 -inform der -in FILE');
}

async function tlsOptions(tls: BrokerTls, signal: AbortSignal): Promise<ConnectionOptions> {
  const { createSecureContext } = await import('node:tls');
  const [ca, cert, key] = await Promise.all(
    [tls.caFile, tls.certFile, tls.keyFile].map((path) => readPem(path, signal)),
  );
  try {
    const secureContext = createSecureContext({ ca, cert, key });
    if (!tls.insecure) return { secureContext, rejectUnauthorized: true };
    // As in mosquitto's clients, a CA that was named still has to have signed the certificate.
    return { secureContext, rejectUnauthorized: ca !== undefined, checkServerIdentity: () => undefined };
  } catch (error) {
    const hint = 'Check that the key belongs to the certificate, and has no passphrase.';
    throw badInput(`The client certificate and key cannot be used: ${messageOf(error)}.`, hint);
  }
}

/** Returns a function that opens a connection to the broker. Only what its scheme needs is loaded. */
export async function dialerFor(config: BrokerConfig, signal: AbortSignal): Promise<() => Duplex> {
  const { scheme, host, port, path = '' } = config;
  if (scheme === 'mqtt') return () => connect({ host, port, lookup, noDelay: true });
  const tls = scheme === 'ws' ? {} : await tlsOptions(config.tls ?? {}, signal);
  if (scheme === 'mqtts') {
    const { connect: connectTls } = await import('node:tls');
    return () => connectTls({ ...tls, host, port, lookup, servername: isIP(host) ? undefined : host }).setNoDelay(true);
  }
  const { WebSocket, createWebSocketStream } = await import('ws');
  const options: object = { ...tls, lookup, perMessageDeflate: false };
  return () => createWebSocketStream(new WebSocket(`${scheme}://${hostPort(host, port)}${path}`, 'mqtt', options));
}
