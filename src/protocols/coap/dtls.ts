import type { Socket } from 'node:dgram';
import { once } from 'node:events';
import { dtls } from 'node-dtls-client';
import { abortable, within } from '../../core/async.js';
import { EspctlError, hasCode, messageOf, systemCode } from '../../core/errors.js';
import { trace } from '../../core/trace.js';
import { networkError } from '../network.js';
import type { Peer, Transport } from './transport.js';

export interface PresharedKey {
  identity: string;
  key: Buffer;
}

/** The library's own timer is set out of the way: ours ends each attempt. */
const NEVER_MS = 2 ** 31 - 1;
/** Each attempt gets this much longer than the one before, for a slow device. */
const PATIENCE_GROWTH = 1.25;
const KEY_HINT = 'Check --identity and the key, and whether the key is text or --hex.';

/** The parts of the library's socket that it keeps private. */
interface Internals {
  udp: Socket;
  recordLayer?: { epochs: { antiReplayWindow: { reset(): void } }[] };
  killConnection(): void;
}

const internalsOf = (socket: dtls.Socket): Internals => socket as unknown as Internals;

/** A handshake record (22) that holds a ServerHello (2). */
const isServerHello = (datagram: Buffer): boolean => datagram[0] === 22 && datagram[13] === 2;

/** The library throws on a malformed record, from inside its listener, which would end the process. */
function guardReceiving(socket: dtls.Socket, accepts: (datagram: Buffer) => boolean): void {
  const { udp } = internalsOf(socket);
  const listeners = udp.listeners('message');
  udp.removeAllListeners('message').on('message', (datagram, from) => {
    if (!accepts(datagram)) return;
    try {
      for (const listener of listeners) listener(datagram, from);
    } catch (error) {
      trace('dtls', () => `dropped a record: ${messageOf(error)}`);
    }
  });
}

/**
 * Some servers number their records from 0 again after the cookie exchange, and the library would drop those as
 * replays. Unencrypted records are therefore told apart by their content. Encrypted ones keep the replay check.
 */
function duplicateFilter(socket: dtls.Socket): (datagram: Buffer) => boolean {
  const seen = new Set<string>();
  let isConnected = false;
  socket.once('connected', () => (isConnected = true));
  return (datagram) => {
    if (isConnected) return true;
    const content = datagram.toString('latin1');
    if (seen.has(content)) return false;
    seen.add(content);
    internalsOf(socket).recordLayer?.epochs[0]?.antiReplayWindow.reset();
    return true;
  };
}

function dtlsError(error: unknown, { name }: Peer): EspctlError {
  if (error instanceof EspctlError || systemCode(error)) return networkError(error, name);
  if (/unknown_psk_identity|decrypt_error|bad_record_mac/.test(messageOf(error))) {
    return new EspctlError('AUTH_FAILED', `${name} refused the identity or the key.`, { hint: KEY_HINT });
  }
  const hint = 'The server must offer DTLS 1.2 with a pre-shared key; certificates are not supported.';
  return new EspctlError('TLS_FAILED', `DTLS with ${name} failed: ${messageOf(error)}.`, { hint, cause: error });
}

function transportOn(socket: dtls.Socket, peer: Peer): Transport {
  let isOpen = true;
  const ended = new Promise<unknown>((resolve) => socket.on('error', resolve).on('close', resolve));
  void ended.then(() => (isOpen = false));
  return {
    send: (datagram) => (isOpen ? socket.send(datagram) : undefined),
    listen(onDatagram, onFault) {
      socket.on('message', onDatagram);
      void ended.then((error) => onFault(error ? dtlsError(error, peer) : networkError(error, peer.name)));
    },
    async close() {
      if (isOpen) socket.close();
      await ended;
    },
  };
}

/** Shakes hands until `signal` aborts. The library never resends a flight, so a lost one means a new handshake. */
export async function openDtls(
  peer: Peer,
  { identity, key }: PresharedKey,
  firstWaitMs: number,
  signal: AbortSignal,
): Promise<Transport> {
  // The library writes one byte for each character.
  const psk = { [Buffer.from(identity).toString('latin1')]: key };
  let wasGreeted = false;
  for (let waitMs = firstWaitMs; ; waitMs *= PATIENCE_GROWTH) {
    trace('dtls', () => `handshake with ${peer.name}`);
    const socket = dtls.createSocket({ ...peer, psk, timeout: NEVER_MS });
    const isNew = duplicateFilter(socket);
    guardReceiving(socket, (datagram) => {
      wasGreeted ||= isServerHello(datagram);
      return isNew(datagram);
    });
    let isConnected: unknown;
    try {
      isConnected = await within(waitMs, signal, (attempt) => abortable(once(socket, 'connected'), attempt));
      if (isConnected) return transportOn(socket, peer);
    } catch (error) {
      if (!wasGreeted || !hasCode(error, 'TIMEOUT')) throw dtlsError(error, peer);
      const message = `${peer.name} answers but does not finish the handshake, which is how it treats a wrong key.`;
      throw new EspctlError('AUTH_FAILED', message, { hint: KEY_HINT });
    } finally {
      if (!isConnected) internalsOf(socket).killConnection();
    }
  }
}
