import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import type { AedesOptions } from 'aedes';
import { hostPort } from '../../core/address.js';
import { listenError } from '../network.js';

export interface EmbeddedBroker {
  url: string;
  port: number;
  close(): Promise<void>;
}

/** Starts a broker in this process. It speaks MQTT 3.1.1 and keeps nothing on disk. Port 0 picks a free one. */
export async function startBroker(host: string, port: number, options?: AedesOptions): Promise<EmbeddedBroker> {
  const { Aedes } = await import('aedes');
  const broker = await Aedes.createBroker(options);
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket.once('close', () => sockets.delete(socket)));
    broker.handle(socket);
  });
  const close = async (): Promise<void> => {
    server.close();
    for (const socket of sockets) socket.destroy();
    await new Promise<void>((resolve) => broker.close(resolve));
  };
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    await close();
    throw listenError(error, hostPort(host, port));
  }
  const bound = (server.address() as AddressInfo).port;
  return { url: `mqtt://${hostPort(host, bound)}`, port: bound, close };
}
