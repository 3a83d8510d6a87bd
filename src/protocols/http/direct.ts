import { type ClientRequest, type IncomingMessage, type RequestOptions, request as startRequest } from 'node:http';
import { connect, isIP } from 'node:net';
import { Readable } from 'node:stream';
import type { ConnectionOptions } from 'node:tls';
import { hostOf } from '../../core/address.js';
import { lookup } from '../lookup.js';
import type { Answer, Exchange, Outgoing, Transport } from './transport.js';

/** With no agent, which would keep books on connections that are never used again. */
function connector(url: URL, tlsOptions: ConnectionOptions): RequestOptions['createConnection'] {
  const host = hostOf(url);
  if (url.protocol === 'http:') return () => connect({ host, port: Number(url.port || 80), lookup, noDelay: true });
  const options = {
    ...tlsOptions,
    host,
    port: Number(url.port || 443),
    lookup,
    servername: isIP(host) ? undefined : host,
  };
  return (_request, done) => {
    import('node:tls').then((tls) => done(null, tls.connect(options)));
    return undefined;
  };
}

function answerTo(request: ClientRequest): Promise<Answer> {
  return new Promise((resolve, reject) => {
    let response: IncomingMessage | undefined;
    request.on('error', (error) => {
      reject(error);
      // Node would let a body that has no length end as if it were whole.
      if (response && !response.complete) response.destroy(error);
    });
    request.once('response', (body) => {
      response = body;
      resolve({ status: body.statusCode ?? 0, header: (name) => body.headers[name]?.toString(), body });
    });
  });
}

function exchange(url: URL, { method, headers, body }: Outgoing, tlsOptions: ConnectionOptions): Exchange {
  const request = startRequest({
    method,
    path: url.pathname + url.search,
    headers: { Host: url.host, ...headers },
    insecureHTTPParser: true,
    createConnection: connector(url, tlsOptions),
  });
  const answer = answerTo(request);
  if (body instanceof Readable) body.pipe(request);
  else request.end(body);
  return { answer, close: () => request.destroy() };
}

/** For devices, of which a run may ask thousands: Node's own client takes far less processor time than node-fetch. */
export const direct: Transport = (url, request) => exchange(url, request, {});

/** Accepts any certificate. It is only for a device that was asked over plain HTTP, and redirected to HTTPS. */
export const directUnverified: Transport = (url, request) => exchange(url, request, { rejectUnauthorized: false });
