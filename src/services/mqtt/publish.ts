import { abortable, onAbort } from '../../core/async.js';
import { EspctlError, EXIT_CODES, toEspctlError } from '../../core/errors.js';
import { LIMITS } from '../../core/limits.js';
import { count } from '../../core/text.js';
import { readInput } from '../../formats/files.js';
import type { Broker, Qos } from '../../protocols/mqtt/broker.js';
import { linesOf } from '../../protocols/mqtt/lines.js';
import { checkTopic } from '../../protocols/mqtt/topic.js';
import { formatBrokerUrl } from '../../protocols/mqtt/url.js';
import type { Session } from '../../runtime/session.js';
import { type Connection, inTime, withBroker } from './connection.js';
import { recorded } from './history.js';

export interface Publication {
  topic: string;
  /** One message as text, one from a file (`-` for stdin), or one for each line of a stream. */
  content: { text: string } | { file: string } | { lines: AsyncIterable<Buffer> };
  qos: Qos;
  retain: boolean;
}

export interface Published extends Pick<Publication, 'topic' | 'qos' | 'retain'> {
  /** `confirmed` when the broker would have said so had it denied them; `skipped` in a dry run. */
  outcome: 'confirmed' | 'sent' | 'skipped';
  broker: string;
  protocol?: '5' | '3.1.1';
  messages: number;
  bytes: number;
  note?: string;
}

type Payloads = AsyncIterable<Buffer> | Buffer[];
type PlaybackStats = Pick<Published, 'messages' | 'bytes'>;

/** Publishes, and resolves only when the broker has every message. */
export async function publish(session: Session, connection: Connection, publication: Publication): Promise<Published> {
  const { topic, content, qos, retain } = publication;
  checkTopic(topic);
  const payloads = await payloadsOf(content, session.signal);
  const facts = { broker: formatBrokerUrl(connection.broker), topic, qos, retain };
  if (session.settings.dryRun) {
    const totals = { messages: 0, bytes: 0 };
    for await (const payload of until(payloads, session.signal)) add(totals, payload);
    return { outcome: 'skipped', ...facts, ...totals };
  }
  const deliver = async (broker: Broker): Promise<Published> => {
    const totals = await send(session, broker, publication, payloads);
    const published = { ...facts, protocol: broker.version === 5 ? '5' : '3.1.1', ...totals } as const;
    if (qos > 0 && broker.version === 5) return { outcome: 'confirmed', ...published };
    const note = `${qos === 0 ? 'At QoS 0' : 'On MQTT 3.1.1'} a broker does not say when it denies a message.`;
    if (!session.settings.strict) return { outcome: 'sent', ...published, note };
    throw new EspctlError('NOT_CONFIRMED', `The message was sent, but --strict asks for more. ${note}`, {
      maybeApplied: true,
    });
  };
  // A message that the broker keeps is a change. Other traffic would soon push everything else out of the history.
  return withBroker(session, connection, (broker) =>
    retain ? recorded(session, connection, `retain a message on ${topic}`, () => deliver(broker)) : deliver(broker),
  );
}

async function payloadsOf(content: Publication['content'], signal: AbortSignal): Promise<Payloads> {
  if ('text' in content) return [Buffer.from(content.text)];
  if ('file' in content) return [await readInput(content.file, LIMITS.documentBytes, signal)];
  return linesOf(content.lines, LIMITS.documentBytes);
}

function add(totals: PlaybackStats, payload: Buffer): void {
  totals.messages++;
  totals.bytes += payload.length;
}

/** The payloads, but no waiting for the next one once the signal has aborted. */
async function* until(payloads: Payloads, signal: AbortSignal): AsyncGenerator<Buffer> {
  if (Array.isArray(payloads)) return yield* payloads;
  const iterator = payloads[Symbol.asyncIterator]();
  for (;;) {
    const next = await abortable(iterator.next(), signal);
    if (next.done) return;
    yield next.value;
  }
}

/** Keeps as many messages under way as the broker allows, and stops at the first that fails. */
async function send(
  session: Session,
  broker: Broker,
  publication: Publication,
  payloads: Payloads,
): Promise<PlaybackStats> {
  const totals = { messages: 0, bytes: 0 };
  const underWay: Promise<void>[] = [];
  const failure = new AbortController();
  const fail = (error: unknown): void => failure.abort(error);
  const stops = [broker.onLost(fail), onAbort(session.signal, () => fail(session.signal.reason))];
  let started = 0;
  try {
    for await (const payload of until(payloads, failure.signal)) {
      started++;
      const sending = inTime(session, (signal) => broker.publish(publication.topic, payload, signal, publication));
      underWay.push(sending.then(() => add(totals, payload), fail));
      if (underWay.length >= broker.window) await underWay.shift();
    }
    await Promise.all(underWay);
    if (totals.messages < started) throw failure.signal.reason;
    // Nothing acknowledges QoS 0, but the answer to a later request shows that the broker has read it.
    if (publication.qos === 0) await inTime(session, (signal) => broker.roundTrip(signal));
    return totals;
  } catch (error) {
    await Promise.all(underWay);
    throw stoppedAfter(toEspctlError(error), totals.messages, started > totals.messages || publication.qos === 0);
  } finally {
    for (const stop of stops) stop();
  }
}

function stoppedAfter(error: EspctlError, messages: number, isOneOpen: boolean): EspctlError {
  const progress = messages > 0 ? ` ${count(messages, 'message')} had been sent.` : '';
  const maybeApplied = isOneOpen && EXIT_CODES[error.code] === 3;
  return new EspctlError(error.code, error.message + progress, { hint: error.hint, maybeApplied });
}
