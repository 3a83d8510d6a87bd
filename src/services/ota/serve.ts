import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { access, constants, readdir, realpath, stat } from 'node:fs/promises';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { networkInterfaces } from 'node:os';
import { extname, isAbsolute, join, relative, sep } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { hostPort } from '../../core/address.js';
import { within } from '../../core/async.js';
import { fileError } from '../../core/errors.js';
import { type Stamped, stamp } from '../../core/events.js';
import { percentDecoded } from '../../core/location.js';
import { Queue } from '../../core/queue.js';
import { listenError } from '../../protocols/network.js';

/** Only these are served: a build folder also holds YAML files with passwords. */
const CONTENT_TYPES = new Map([
  ['.json', 'application/json'],
  ['.bin', 'application/octet-stream'],
  ['.gz', 'application/gzip'],
  ['.md5', 'text/plain'],
]);

export interface ServeOptions {
  folder: string;
  host: string;
  port: number;
  forMs?: number;
}

export type ServeEvent =
  | { type: 'listening'; folder: string; port: number; urls: string[]; manifests: string[] }
  | { type: 'request'; client: string; method: string; path: string; status: number; complete: boolean };

/** Serves the manifests and images in a folder until it is stopped, and reports each request. */
export async function* serveUpdates(options: ServeOptions, signal: AbortSignal): AsyncGenerator<Stamped<ServeEvent>> {
  const [folder, names] = await Promise.all([realpath(options.folder), readdir(options.folder)]).catch(
    (error: unknown) => {
      throw fileError(error, 'serve', options.folder, 'BAD_INPUT');
    },
  );
  const events = new Queue<Stamped<ServeEvent>>();
  const server = createServer(async (request, response) => {
    const { method = '', url = '', socket } = request;
    const asked = { client: socket.remoteAddress ?? '', method, path: url.replace(/\?.*/s, '') };
    const complete = await answer(folder, asked.path, request, response).then(
      () => true,
      () => false,
    );
    events.push(stamp({ type: 'request', ...asked, status: response.statusCode, complete }));
  });
  await once(server.listen(options.port, options.host), 'listening').catch((error: unknown) => {
    throw listenError(error, hostPort(options.host, options.port));
  });
  try {
    const { port } = server.address() as AddressInfo;
    const urls = addressesOf(options.host).map((host) => `http://${hostPort(host, port)}/`);
    const manifests = names.filter((name) => isServed(name) && extname(name) === '.json');
    yield stamp({ type: 'listening', folder, port, urls, manifests });
    const endsAt = performance.now() + (options.forMs ?? Number.POSITIVE_INFINITY);
    while (performance.now() < endsAt) {
      const event = await within(Math.min(endsAt - performance.now(), 60_000), signal, (until) => events.shift(until));
      if (event) yield event;
    }
  } finally {
    server.close();
    server.closeAllConnections();
  }
}

function addressesOf(host: string): string[] {
  if (host !== '0.0.0.0' && host !== '::') return [host];
  const own = Object.values(networkInterfaces()).flatMap((entries) => entries ?? []);
  const reachable = own.filter(({ family, internal }) => family === 'IPv4' && !internal);
  return reachable.length > 0 ? reachable.map(({ address }) => address) : ['127.0.0.1'];
}

/** `path` is relative to the folder. A part that starts with a dot is hidden, or leads out. */
function isServed(path: string): boolean {
  const isInside = !isAbsolute(path) && !path.split(sep).some((part) => part.startsWith('.'));
  return isInside && CONTENT_TYPES.has(extname(path).toLowerCase());
}

/** Links are resolved first, so that none leads out of the folder. */
async function find(folder: string, urlPath: string): Promise<{ path: string; size: number } | undefined> {
  try {
    const path = await realpath(join(folder, percentDecoded(urlPath)));
    const stats = isServed(relative(folder, path)) ? await stat(path) : undefined;
    await access(path, constants.R_OK);
    return stats?.isFile() ? { path, size: stats.size } : undefined;
  } catch {
    return undefined;
  }
}

async function answer(
  folder: string,
  path: string,
  { method }: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  if (method !== 'GET' && method !== 'HEAD') return void response.writeHead(405, { allow: 'GET, HEAD' }).end();
  const file = await find(folder, path);
  if (!file) return void response.writeHead(404, { 'content-length': 0 }).end();
  // A device reserves Content-Length bytes for a manifest, and can read neither chunks nor compression.
  response.writeHead(200, {
    'content-type': CONTENT_TYPES.get(extname(file.path).toLowerCase()),
    'content-length': file.size,
    'cache-control': 'no-cache',
  });
  if (method === 'HEAD') response.end();
  else await pipeline(createReadStream(file.path), response);
}
