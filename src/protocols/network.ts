import { isIPv6 } from 'node:net';
import { EspctlError, messageOf, systemCode } from '../core/errors.js';

const AWAY: Record<string, string> = {
  ECONNREFUSED: 'the connection was refused',
  EHOSTUNREACH: 'there is no route to it',
  EHOSTDOWN: 'it is down',
  ENETUNREACH: 'its network cannot be reached',
  EADDRNOTAVAIL: 'its network cannot be reached',
  ENOTFOUND: 'that name is not known',
  EAI_AGAIN: 'that name could not be looked up',
  ETIMEDOUT: 'it does not answer',
};

/** Explains what went wrong on a socket to `peer`. */
export function networkError(error: unknown, peer: string): EspctlError {
  if (error instanceof EspctlError) return error;
  const code = systemCode(error) ?? '';
  const away = AWAY[code];
  if (away) {
    const hint = 'Check the address and port, and that it is powered and on the network.';
    return new EspctlError('UNREACHABLE', `Cannot reach ${peer}: ${away}.`, { hint, cause: error });
  }
  if (/CERT|^ERR_(TLS|SSL|OSSL)_|^UNABLE_TO_|^EPROTO$/.test(code)) {
    const reason = /SSL routines:[^:]*:([^:]+)/.exec(messageOf(error))?.[1] ?? messageOf(error);
    const hint = 'Check that this port speaks TLS, and that its certificate is trusted and made out to this name.';
    return new EspctlError('TLS_FAILED', `TLS with ${peer} failed: ${reason}.`, { hint, cause: error });
  }
  return new EspctlError('CONNECTION_LOST', `${peer} closed the connection before it had answered in full.`, {
    hint: 'The device may be restarting, overloaded or on a weak connection. Try again.',
    cause: error,
  });
}

/** Explains why a server of ours could not start. */
export function listenError(error: unknown, where: string): EspctlError {
  const cause = systemCode(error) === 'EADDRINUSE' ? 'it is in use' : messageOf(error);
  const hint = 'Choose another port or address.';
  return new EspctlError('PORT_UNAVAILABLE', `Cannot listen on ${where}: ${cause}.`, { hint, cause: error });
}

/** The address of this machine as `host` sees it. It asks the routing table and sends nothing. */
export async function localAddressTowards(host: string): Promise<string> {
  const { createSocket } = await import('node:dgram');
  const socket = createSocket(isIPv6(host) ? 'udp6' : 'udp4');
  return new Promise<string>((resolve, reject) => {
    socket.once('error', (error) => reject(networkError(error, host)));
    socket.once('connect', () => resolve(socket.address().address));
    socket.connect(9, host);
  }).finally(() => socket.close());
}
