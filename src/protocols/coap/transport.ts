import { createSocket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { hostPort } from '../../core/address.js';
import { abortable } from '../../core/async.js';
import { type EspctlError, messageOf, systemCode } from '../../core/errors.js';
import { networkError } from '../network.js';
import type { CoapUrl } from './url.js';

/** Datagrams to and from one peer. */
export interface Transport {
  send(datagram: Buffer): void;
  listen(onDatagram: (datagram: Buffer) => void, onFault: (error: EspctlError) => void): void;
  /** Resolves once what was sent has left. */
  close(): Promise<void>;
}

export interface Peer {
  /** For messages. */
  name: string;
  type: 'udp4' | 'udp6';
  address: string;
  port: number;
}

/** Looks the host up. IPv4 goes first, since a small device rarely listens on both. */
export async function findPeer({ host, port }: CoapUrl, signal: AbortSignal): Promise<Peer> {
  const name = hostPort(host, port);
  const found = await abortable(lookup(host, { all: true }), signal).catch((error: unknown) => {
    throw networkError(error, name);
  });
  const { family = 4, address = host } = found.find((entry) => entry.family === 4) ?? found[0] ?? {};
  return { name, type: family === 4 ? 'udp4' : 'udp6', address, port };
}

/** Windows reports a closed UDP port as a reset. */
function udpError(error: unknown, { name }: Peer): EspctlError {
  const isClosedPort = systemCode(error) === 'ECONNRESET';
  return networkError(
    isClosedPort ? Object.assign(new Error(messageOf(error)), { code: 'ECONNREFUSED' }) : error,
    name,
  );
}

/** The socket is connected, so that only the peer's datagrams arrive and a closed port is reported at once. */
export async function openUdp(peer: Peer): Promise<Transport> {
  const socket = createSocket(peer.type);
  socket.connect(peer.port, peer.address);
  await once(socket, 'connect').catch((error: unknown) => {
    socket.close();
    throw udpError(error, peer);
  });
  let lastSend = Promise.resolve();
  return {
    send(datagram) {
      lastSend = new Promise((resolve) => {
        socket.send(datagram, (error) => resolve(void (error && socket.emit('error', error))));
      });
    },
    listen(onDatagram, onFault) {
      socket.on('message', onDatagram).on('error', (error) => onFault(udpError(error, peer)));
    },
    close: () => lastSend.then(() => void socket.close()),
  };
}
