import { createHash, timingSafeEqual } from 'node:crypto';
import type { AedesOptions } from 'aedes';
import { isLoopback } from '../../core/address.js';
import { abortable, sleep } from '../../core/async.js';
import { badInput } from '../../core/errors.js';
import { type Stamped, stamp } from '../../core/events.js';
import { startBroker } from '../../protocols/mqtt/server.js';
import type { Session } from '../../runtime/session.js';

export interface ServeRequest {
  host: string;
  port: number;
  username?: string;
  password?: string;
  forMs?: number;
}

export type Listening = { type: 'listening'; url: string };

const digest = (text: string | Buffer): Buffer => createHash('sha256').update(text).digest();

function admitting(username: string, password: string): AedesOptions['authenticate'] {
  return (_client, givenName, givenPassword, done) =>
    done(null, timingSafeEqual(digest(givenPassword ?? ''), digest(password)) && givenName === username);
}

/** Runs the embedded broker until it is stopped. It gives one line, once clients can connect. */
export async function* serve(session: Session, request: ServeRequest): AsyncGenerator<Stamped<Listening>> {
  const { host, port, username, password, forMs } = request;
  if (host.trim() === '') throw badInput('The host is empty.', 'Is a shell variable unset?');
  if ((username === undefined) !== (password === undefined)) {
    throw badInput('A login needs both a user name and a password.', 'Give --username and --password-file.');
  }
  const hasLogin = username !== undefined && password !== undefined;
  const broker = await startBroker(host, port, hasLogin ? { authenticate: admitting(username, password) } : {});
  try {
    if (!hasLogin && (host === '0.0.0.0' || !isLoopback(host))) {
      session.ui.warn('Anyone on the network can use this broker. Set a login with --username and --password-file.');
    }
    yield stamp({ type: 'listening', url: broker.url });
    await (forMs === undefined ? abortable(new Promise(() => {}), session.signal) : sleep(forMs, session.signal));
  } finally {
    await broker.close();
  }
}
