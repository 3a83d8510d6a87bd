import { mapLimit } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { count, listed } from '../../core/text.js';
import type { Broker } from '../../protocols/mqtt/broker.js';
import { checkFilter, FilterTree } from '../../protocols/mqtt/topic.js';
import type { Session } from '../../runtime/session.js';
import { type Connection, inTime, withBroker } from './connection.js';
import { recorded } from './history.js';
import { canRead, echoes, hasWildcard } from './read-check.js';

export interface Cleared {
  /** `skipped` in a dry run, where `topics` are those that would be cleared. */
  outcome: 'confirmed' | 'unchanged' | 'skipped';
  topics: string[];
  note?: string;
}

const DRY_RUN_NOTE = 'A dry run does not check that this user may read these topics.';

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
  return { outcome: cleared.size > 0 ? 'confirmed' : 'unchanged', topics: [...cleared].sort() };
}

/** The filters that matched none of the `held` topics. */
function withoutMatch(filters: string[], held: string[]): string[] {
  const tree = new FilterTree<string>();
  for (const filter of filters) tree.add(filter, filter);
  const matched = new Set(held.flatMap((topic) => tree.match(topic)));
  return filters.filter((filter) => !matched.has(filter));
}

function unreadableError(filters: string[], maybeApplied: boolean): EspctlError {
  const message = maybeApplied
    ? `espctl asked the broker to erase ${listed(filters, 5)}, but this user cannot read the result.`
    : `espctl cannot tell what the broker holds under ${listed(filters, 5)}: a test message there did not come back.`;
  const hint = "Check that the broker's access list lets this user both read and write these topics.";
  return new EspctlError('NOT_CONFIRMED', message, { hint, maybeApplied });
}

/** Erases topics that may be empty or unreadable. A user who may read one receives the empty message. */
async function eraseUnseen(session: Session, broker: Broker, topics: string[]): Promise<void> {
  const unconfirmed: string[] = [];
  for (const topic of topics) if (!(await echoes(session, broker, topic, true))) unconfirmed.push(topic);
  if (unconfirmed.length > 0) throw unreadableError(unconfirmed, true);
}

/** Removes retained messages, and looks again to see that they are gone. */
export async function clearRetained(session: Session, connection: Connection, filters: string[]): Promise<Cleared> {
  filters.forEach(checkFilter);
  return withBroker(session, connection, async (broker) => {
    const held = await retainedTopics(session, broker, filters);
    const silent = withoutMatch(filters, held);
    if (session.settings.dryRun) {
      const outcome = held.length > 0 ? 'skipped' : 'unchanged';
      return { outcome, topics: held, note: silent.length > 0 ? DRY_RUN_NOTE : undefined };
    }
    const unseen: string[] = [];
    for (const filter of silent) if (!(await canRead(session, broker, filter))) unseen.push(filter);
    if (unseen.some(hasWildcard)) throw unreadableError(unseen.filter(hasWildcard), false);
    const topics = [...held, ...unseen];
    if (topics.length === 0) return { outcome: 'unchanged', topics };

    const what = `erase ${count(topics.length, 'retained message')}: ${listed(topics, 5)}`;
    await session.consent(what);
    return recorded(session, connection, what, async () => {
      const cleared = await erase(session, broker, filters, held);
      await eraseUnseen(session, broker, unseen);
      return cleared;
    });
  });
}
