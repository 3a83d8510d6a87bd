import { randomBytes } from 'node:crypto';
import { within } from '../../core/async.js';
import { hasCode } from '../../core/errors.js';
import { Queue } from '../../core/queue.js';
import type { Broker, Message } from '../../protocols/mqtt/broker.js';
import type { Session } from '../../runtime/session.js';
import { inTime } from './connection.js';

/** A clustered broker can deliver a message some time after it has acknowledged it. */
const ECHO_MS = 1000;

export const hasWildcard = (filter: string): boolean => /[+#]/.test(filter);

/** Publishes an empty message, and returns whether the broker delivered it back to this client. */
export async function echoes(session: Session, broker: Broker, topic: string, retain = false): Promise<boolean> {
  const inbox = new Queue<Message>();
  const stop = await inTime(session, (signal) => broker.subscribe(topic, (message) => inbox.push(message), signal));
  try {
    await inTime(session, (signal) => broker.publish(topic, '', signal, { retain }));
    await inTime(session, (signal) => broker.roundTrip(signal));
    return (await within(ECHO_MS, session.signal, (signal) => inbox.shift(signal))) !== undefined;
  } finally {
    stop();
  }
}

/**
 * Whether this user demonstrably may read under `filter`. mosquitto grants a forbidden subscription and then stays
 * silent, so only a delivered message shows it. The test topic is new, because an empty message can be a command.
 */
export async function canRead(session: Session, broker: Broker, filter: string): Promise<boolean> {
  const level = `espctl-${randomBytes(6).toString('hex')}`;
  const topic = hasWildcard(filter) ? filter.replace(/[+#]/g, level) : `${filter}/${level}`;
  return echoes(session, broker, topic).catch((error: unknown) => {
    if (hasCode(error, 'DENIED')) return false;
    throw error;
  });
}
