import { once } from 'node:events';
import { createServer as createHttpServer, type RequestListener } from 'node:http';
import { connect, createServer, type Server, type Socket } from 'node:net';
import { afterFile } from './scratch.js';
import { until } from './wait.js';

/** Listens on loopback until the test file is over. */
export async function listen(server: Server, port = 0) {
  const sockets = new Set<Socket>();
  server.on('connection', (socket) => sockets.add(socket.on('error', () => {})));
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const close = () => {
    for (const socket of sockets) socket.destroy();
    return new Promise((resolve) => server.close(resolve));
  };
  afterFile(close);
  const bound = server.address().port;
  return { port: bound, address: `127.0.0.1:${bound}`, url: `http://127.0.0.1:${bound}`, close };
}

export const tcpServer = (onConnection: (socket: Socket) => void) => listen(createServer(onConnection));
export const httpServer = (onRequest: RequestListener) => listen(createHttpServer(onRequest));

let lastPort = 0;

/**
 * A port that nothing listens on. It lies below the range that the system hands out, in a block of this worker's own,
 * so nobody else takes it in the meantime.
 */
export async function freePort() {
  const block = 10_000 + (Number(process.env.VITEST_POOL_ID ?? 0) % 20) * 1000;
  for (;;) {
    const port = block + (lastPort++ % 1000);
    if (!(await isListening(port))) return port;
  }
}

export function isListening(port: number) {
  return new Promise<boolean>((resolve) => {
    const socket = connect(port, '127.0.0.1', () => resolve(Boolean(socket.destroy())));
    socket.on('error', () => resolve(false));
  });
}

export const untilListening = (port: number) => until(() => isListening(port), `port ${port}`);
