import { once } from 'node:events';
import { badInput, EspctlError } from '../../core/errors.js';
import { NO_DEADLINE } from '../../core/step.js';
import { Channel } from '../../protocols/coap/channel.js';
import type { PresharedKey } from '../../protocols/coap/dtls.js';
import { findPeer, openUdp } from '../../protocols/coap/transport.js';
import type { CoapUrl } from '../../protocols/coap/url.js';
import type { Session } from '../../runtime/session.js';
import { createTask, type Task } from '../../runtime/task.js';

/** How to reach a server. */
export interface Connection {
  url: CoapUrl;
  psk?: PresharedKey;
  confirmable?: boolean;
  ackTimeoutMs?: number;
  maxRetransmit?: number;
}

const ACK_TIMEOUT_MS = 2000;
const MAX_RETRANSMIT = 4;
/** Time for two resends. */
const FIRST_ANSWER_MS = 10_000;
const LATE_REPLY_MS = 30_000;
const LONGEST_KEY_BYTES = 256;

/** Makes the key that the user gave as text or as hex digits. */
export function presharedKey(identity: string, secret: string, isHex: boolean): PresharedKey {
  const digits = secret.replace(/^\s*0x|[\s:]/gi, '');
  if (isHex && !/^([\da-f]{2})+$/i.test(digits)) {
    throw badInput('The key is not pairs of hex digits.', 'For a key that is text, leave out --hex.');
  }
  const key = isHex ? Buffer.from(digits, 'hex') : Buffer.from(secret);
  if (key.length === 0) throw badInput('The key is empty.', 'Is a shell variable unset?');
  if (Math.max(key.length, Buffer.byteLength(identity)) > LONGEST_KEY_BYTES) {
    throw badInput(`The key or the identity is longer than ${LONGEST_KEY_BYTES} bytes.`, 'Check the file.');
  }
  return { identity, key };
}

/** Refuses a key that would not protect anything, and a `coaps` URL without one. */
export function checkSecurity({ url, psk }: Connection): void {
  if (psk && !url.isSecure) throw badInput('A key was given, but coap:// is not encrypted.', 'Use a coaps:// URL.');
  if (psk || !url.isSecure) return;
  const hint = 'Give it with --key-file FILE or in ESPCTL_COAP_KEY, and its name with --identity.';
  throw new EspctlError('AUTH_REQUIRED', 'coaps:// needs a pre-shared key.', { hint });
}

/** A task whose deadline is `--timeout`, or else the time for the server's first answer. */
export function newTask(session: Session, { url, ackTimeoutMs = ACK_TIMEOUT_MS, maxRetransmit }: Connection): Task {
  const allResendsMs = maxRetransmit === undefined ? 0 : ackTimeoutMs * 1.5 * 2 ** (maxRetransmit + 1);
  return createTask(session, url.href, Math.max(FIRST_ANSWER_MS, 5 * ackTimeoutMs, allResendsMs));
}

/** The caller closes it. Without `--timeout`, a server that has answered once has as long as the resends last. */
export async function connect(task: Task, connection: Connection, signal: AbortSignal): Promise<Channel> {
  const { url, psk, confirmable = true, ackTimeoutMs = ACK_TIMEOUT_MS, maxRetransmit = MAX_RETRANSMIT } = connection;
  const { timeoutMs } = task.session.settings;
  const peer = await findPeer(url, signal);
  const transport = psk
    ? await (await import('../../protocols/coap/dtls.js')).openDtls(peer, psk, ackTimeoutMs, signal)
    : await openUdp(peer);
  const replyTimeoutMs = timeoutMs ?? LATE_REPLY_MS;
  const channel = new Channel(transport, peer.name, { confirmable, ackTimeoutMs, maxRetransmit, replyTimeoutMs });
  // This step lasts as long as the task, and so stops the task's clock for good.
  const stopClock = (): Promise<unknown> => task.step(signal, NO_DEADLINE, (step) => once(step, 'abort'));
  if (timeoutMs === undefined) channel.onFirstReply = () => void stopClock().catch(() => {});
  return channel;
}
