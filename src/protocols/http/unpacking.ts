import { Agent } from 'node:http';
import type { Readable } from 'node:stream';
import { lookup } from '../lookup.js';
import type { Answer, Outgoing, Transport } from './transport.js';

const PLAIN_AGENT = new Agent({ lookup });

async function fetchAnswer(url: URL, { method, headers, body }: Outgoing, signal: AbortSignal): Promise<Answer> {
  const { default: fetch } = await import('node-fetch');
  // An ESP8266 accepts a packed image as it is, and its manifest has the packed file's MD5.
  const compress = !url.pathname.endsWith('.gz');
  const response = await fetch(url, {
    method,
    headers: { 'accept-encoding': 'identity', ...headers },
    body,
    agent: url.protocol === 'http:' ? PLAIN_AGENT : undefined,
    redirect: 'manual',
    compress,
    insecureHTTPParser: true,
    signal,
  });
  // The length that was announced is the packed one.
  if (compress && /gzip|deflate|br/.test(response.headers.get('content-encoding') ?? '')) {
    response.headers.delete('content-length');
  }
  const header = (name: string): string | undefined => response.headers.get(name) ?? undefined;
  return { status: response.status, header, body: response.body as Readable };
}

/** For downloads. An object store sends a file packed if it was stored so, whatever it is asked for. */
export const unpacking: Transport = (url, request) => {
  const connection = new AbortController();
  return { answer: fetchAnswer(url, request, connection.signal), close: () => connection.abort() };
};
