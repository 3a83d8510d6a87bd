import { connect, type Socket } from 'node:net';
import { hostPort } from '../../core/address.js';
import { abortable, onAbort } from '../../core/async.js';
import { LIMITS } from '../../core/limits.js';
import { Queue } from '../../core/queue.js';
import { lookup } from '../lookup.js';
import { networkError } from '../network.js';

/** An exchange of bytes in which each side waits for the other. */
export interface Channel {
  write(bytes: Buffer): void;
  /** Returns exactly `length` bytes. What arrived before the other side hung up can still be read. */
  read(length: number): Promise<Buffer>;
}

/** Makes `read` out of a source of chunks of any size. */
export function exactReader(next: () => Promise<Buffer>): Channel['read'] {
  let held = Buffer.alloc(0);
  return async (length) => {
    while (held.length < length) held = Buffer.concat([held, await next()]);
    const taken = held.subarray(0, length);
    held = held.subarray(length);
    return taken;
  };
}

/** Returns a reader of a socket's chunks, which then throws the error that ended it. */
export function chunkReader(socket: Socket, peer: string, signal: AbortSignal): () => Promise<Buffer> {
  const chunks = new Queue<Buffer>(Number.POSITIVE_INFINITY);
  socket.on('data', (chunk) => (socket.bytesRead > LIMITS.replyBytes ? socket.destroy() : chunks.push(chunk)));
  socket.on('error', (error) => chunks.fail(networkError(error, peer)));
  socket.on('close', () => chunks.fail(networkError(undefined, peer)));
  return () => chunks.shift(signal);
}

/** Opens a TCP connection that closes when the signal aborts. */
export async function openChannel(host: string, port: number, signal: AbortSignal): Promise<Channel> {
  const peer = hostPort(host, port);
  const socket = connect({ host, port, lookup, noDelay: true });
  const read = exactReader(chunkReader(socket, peer, signal));
  onAbort(signal, () => socket.destroy());
  const connected = new Promise((resolve, reject) => {
    socket.once('connect', resolve).once('error', (error) => reject(networkError(error, peer)));
  });
  await abortable(connected, signal);
  return { read, write: (bytes) => socket.write(bytes) };
}
