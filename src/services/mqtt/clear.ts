import { mapLimit } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { count, listed } from '../../core/text.js';
import type { Broker } from '../../protocols/mqtt/broker.js';
import { checkFilter } from '../../protocols/mqtt/topic.js';
import type { Session } from '../session.js';
import { type Connection, inTime, withBroker } from './connection.js';
import { recorded } from './history.js';

export interface Cleared {
  /** `skipped` in a dry run, where `topics` are those that would be cleared. */
  outcome: 'confirmed' | 'unchanged' | 'skipped';
  topics: string[];
}

/** The topics under `filters` on which the broker holds a message. */
async function retainedTopics(session: Session, broker: Broker, filters: string[]): Promise<string[]> {
  const topics = new Set<string>();
  for (const filter of filters) {
    const stop = await inTime(session, (signal) =>
      broker.subscribe(filter, ({ topic, retain }) => retain && topics.add(topic), signal),
    );
    // Some brokers send what they hold in stages, so it asks until two answers in a row bring nothing new.
    for (let quiet = 0; quiet < 2; ) {
      const before = topics.size;
      await inTime(session, (signal) => broker.roundTrip(signal));
      quiet = topics.size === before ? quiet + 1 : 0;
    }
    stop();
  }
  return [...topics].sort();
}

async function erase(session: Session, broker: Broker, filters: string[], held: string[]): Promise<Cleared> {
  let left = held;
  const cleared = new Set<string>();
  // A broker may cut a long listing short, so one pass is not always enough.
  while (left.length > 0) {
    await mapLimit(left, broker.window, async (topic) => {
      await inTime(session, (signal) => broker.publish(topic, '', signal, { retain: true }));
      cleared.add(topic);
    });
    left = await retainedTopics(session, broker, filters);
    const kept = left.filter((topic) => cleared.has(topic));
    if (kept.length > 0) {
      throw new EspctlError('NOT_CONFIRMED', `The broker still holds ${listed(kept, 5)}.`, {
        hint: "Check the broker's access list for this user, and whether a client publishes it again.",
      });
    }
  }
  return { outcome: 'confirmed', topics: [...cleared].sort() };
}

/** Removes retained messages, and looks again to see that they are gone. */
export async function clearRetained(session: Session, connection: Connection, filters: string[]): Promise<Cleared> {
  filters.forEach(checkFilter);
  return withBroker(session, connection, async (broker) => {
    const held = await retainedTopics(session, broker, filters);
    if (held.length === 0) return { outcome: 'unchanged', topics: [] };
    if (session.settings.dryRun) return { outcome: 'skipped', topics: held };
    const what = `erase ${count(held.length, 'retained message')}: ${listed(held, 5)}`;
    await session.consent(what);
    return recorded(session, connection, what, () => erase(session, broker, filters, held));
  });
}
