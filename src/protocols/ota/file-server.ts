import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { hostPort } from '../../core/address.js';
import type { TaskContext } from '../../core/task-context.js';
import { listenError, localAddressTowards } from '../network.js';

export interface ServedFiles {
  urlOf(name: string): string;
  /** Resolves with the name of the first file that was sent in full. It never rejects, so wait for it with a signal. */
  downloaded: Promise<string>;
  /** Frees the port before the task ends. */
  close(): void;
}

/**
 * Serves files to a device that pulls its update, until the task ends. Images hold WiFi passwords, so the server
 * listens only on the interface that leads to `deviceHost`, under a path that cannot be guessed.
 */
export async function serveFiles(
  files: Record<string, Buffer>,
  { deviceHost, listenPort = 0 }: { deviceHost: string; listenPort?: number },
  task: Pick<TaskContext, 'defer'>,
): Promise<ServedFiles> {
  const host = await localAddressTowards(deviceHost);
  const folder = randomBytes(12).toString('hex');
  const pathOf = (name: string): string => `/${folder}/${encodeURIComponent(name)}`;
  const server = createServer(({ method, url = '' }, response) => {
    const [name, bytes] = Object.entries(files).find(([name]) => pathOf(name) === url.split('?')[0]) ?? [];
    if (!bytes) return void response.writeHead(404, { 'content-length': 0 }).end();
    response.writeHead(200, { 'content-type': 'application/octet-stream', 'content-length': bytes.length });
    if (method === 'GET') response.end(bytes, () => server.emit('downloaded', name));
    else response.end();
  });
  const downloaded = new Promise<string>((resolve) => server.once('downloaded', resolve));
  await once(server.listen(listenPort, host), 'listening').catch((error: unknown) => {
    throw listenError(error, hostPort(host, listenPort));
  });
  const close = (): void => server.close().closeAllConnections();
  task.defer(close);
  const origin = `http://${hostPort(host, (server.address() as AddressInfo).port)}`;
  return { urlOf: (name) => origin + pathOf(name), downloaded, close };
}
