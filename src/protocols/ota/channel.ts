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
  /** Gives exactly `length` bytes. What arrived before the other side hung up can still be read. */
  read(length: number): Promise<Buffer>;
}

/** Makes `read` out of a source that gives pieces of any size. */
export function exactReader(next: () => Promise<Buffer>): Channel['read'] {
  let held = Buffer.alloc(0);
  return async (length) => {
    while (held.length < length) held = Buffer.concat([held, await next()]);
    const taken = held.subarray(0, length);
    held = held.subarray(length);
    return taken;
  };
}

/** Gives what arrives on a socket piece by piece, and then the error with which it ended. */
export function piecesOf(socket: Socket, peer: string, signal: AbortSignal): () => Promise<Buffer> {
  const pieces = new Queue<Buffer>(Number.POSITIVE_INFINITY);
  socket.on('data', (piece) => (socket.bytesRead > LIMITS.replyBytes ? socket.destroy() : pieces.push(piece)));
  socket.on('error', (error) => pieces.fail(networkError(error, peer)));
  socket.on('close', () => pieces.fail(networkError(undefined, peer)));
  return () => pieces.shift(signal);
}

/** Connects over TCP, for as long as the signal allows. */
export async function openChannel(
  host: string,
  port: number,
  signal: AbortSignal,
): Promise<Channel & { close(): void }> {
  const peer = hostPort(host, port);
  const socket = connect({ host, port, lookup, noDelay: true });
  const read = exactReader(piecesOf(socket, peer, signal));
  socket.once(
    'close',
    onAbort(signal, () => socket.destroy()),
  );
  const connected = new Promise((resolve, reject) => {
    socket.once('connect', resolve).once('error', (error) => reject(networkError(error, peer)));
  });
  await abortable(connected, signal);
  return { read, write: (bytes) => socket.write(bytes), close: () => socket.destroySoon() };
}
