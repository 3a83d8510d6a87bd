import { connect } from 'node:net';
import { abortable } from '../core/async.js';
import { EspctlError, systemCode } from '../core/errors.js';

/** Whether the port accepts a TCP connection within `ms`. Nothing is sent on it. */
export async function isOpen(host: string, port: number, ms: number, signal: AbortSignal): Promise<boolean> {
  signal.throwIfAborted();
  const socket = connect({ host, port, timeout: ms });
  const verdict = new Promise<boolean>((resolve, reject) => {
    socket.on('connect', () => resolve(true)).on('timeout', () => resolve(false));
    socket.on('error', (error) => {
      // Taken for a closed port, this would hide devices.
      if (systemCode(error) !== 'EMFILE') return resolve(false);
      const hint = 'Lower --concurrency, or raise `ulimit -n`.';
      reject(new EspctlError('PORT_UNAVAILABLE', 'Too many connections are open at once.', { hint }));
    });
  });
  return abortable(verdict, signal).finally(() => socket.destroy());
}
