import { explainTimeout, within } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import type { JsonObject } from '../../core/json.js';
import type { TaskContext } from '../../core/task-context.js';
import { listed } from '../../core/text.js';
import type { Broker, Message } from '../../protocols/mqtt/broker.js';
import { Inbox } from '../../protocols/mqtt/inbox.js';
import { isRefusal, parseReply, splitCommand } from './reply.js';
import { macOf } from './status.js';
import { type Announcement, announcementIn, DISCOVERY_FILTER, type Topics } from './topics.js';
import type { IsAnswer, Transport } from './transport.js';

export type OnBroker = Pick<TaskContext, 'defer'> & { broker(signal: AbortSignal): Promise<Broker> };

/** How long a second board on the same topic may take to answer. */
const ROLL_CALL_MS = 700;

const announced = new WeakMap<Broker, Promise<Announcement[]>>();

async function readAnnouncements(broker: Broker, signal: AbortSignal): Promise<Announcement[]> {
  const inbox = await Inbox.open(broker, [DISCOVERY_FILTER], signal);
  const messages = await inbox.stored(signal).finally(() => inbox.close());
  return [...new Map(messages.map((one) => [one.topic, one])).values()].flatMap((one) => announcementIn(one) ?? []);
}

/** Read once for each connection, however many devices ask. An access list may hide them. */
export async function announcementsOn(broker: Broker, signal: AbortSignal): Promise<Announcement[]> {
  const reading = announced.get(broker) ?? readAnnouncements(broker, signal);
  announced.set(broker, reading);
  return reading.catch(() => {
    announced.delete(broker);
    signal.throwIfAborted();
    return [];
  });
}

export class MqttTransport implements Transport {
  readonly topics: Topics;
  readonly #task: OnBroker;
  /** Every board that has answered on these topics. */
  readonly #macs = new Set<string>();
  #inbox: Inbox | undefined;
  #hasCalledRoll = false;

  constructor(task: OnBroker, topics: Topics) {
    this.#task = task;
    this.topics = topics;
    task.defer(() => this.close());
  }

  describe(command: string): string {
    return `${this.topics.cmnd}${splitCommand(command).join(' ')}`.trimEnd();
  }

  /** The sections of `Status 0` come one by one, and are merged into the reply. */
  async send(command: string, isAnswer: IsAnswer | undefined, signal: AbortSignal): Promise<JsonObject> {
    const inbox = await this.#publish(command, signal);
    if (!isAnswer) return {};
    const sections: JsonObject = {};
    const answer = inbox.next(signal, (message) => {
      const reply = this.#read(message);
      if (reply && (isRefusal(reply) || isAnswer(reply))) return { ...sections, ...reply };
      if (command === 'Status 0' && /\/STATUS\d*$/.test(message.topic)) Object.assign(sections, reply);
      return undefined;
    });
    return explainTimeout(answer, () => {
      const hint = 'Check that it is powered and connected to this broker, and that its Topic has not changed.';
      return new EspctlError('TIMEOUT', `The device did not answer on ${this.topics.stat}+.`, { hint });
    });
  }

  /** The MACs of all boards that answer on these topics. */
  async rollCall(signal: AbortSignal): Promise<string[]> {
    const inbox = await this.#publish('Status 5', signal);
    await within(ROLL_CALL_MS, signal, (brief) =>
      inbox.next(brief, (message) => (this.#read(message) && this.#macs.size > 1) || undefined),
    );
    this.#hasCalledRoll = true;
    return [...this.#macs];
  }

  /** It waits for a second answer only where another board has announced these topics. */
  async checkAlone(signal: AbortSignal): Promise<void> {
    const others = await announcementsOn(await this.#task.broker(signal), signal);
    const isContested = others.some(({ mac, topics }) => topics.cmnd === this.topics.cmnd && !this.#macs.has(mac));
    if (isContested && !this.#hasCalledRoll) await this.rollCall(signal);
    this.#drain();
    if (this.#macs.size < 2) return;
    throw new EspctlError('UNSAFE', `${listed([...this.#macs].sort())} all obey ${this.topics.cmnd}#.`, {
      hint: 'Give each its own topic: espctl adopt ADDRESS --client-id TOPIC',
      maybeApplied: false,
    });
  }

  close(): void {
    this.#inbox?.close();
    this.#inbox = undefined;
  }

  async #publish(command: string, signal: AbortSignal): Promise<Inbox> {
    const broker = await this.#task.broker(signal);
    // With SetOption4, a reply comes under the name of its command and not on RESULT.
    this.#inbox ??= await Inbox.open(broker, [`${this.topics.stat}+`], signal);
    const inbox = this.#inbox;
    this.#drain();
    const [name, value] = splitCommand(command);
    await broker.publish(this.topics.cmnd + name, value, signal);
    return inbox;
  }

  #drain(): void {
    for (const message of this.#inbox?.drain() ?? []) this.#read(message);
  }

  #read({ payload, retain }: Message): JsonObject | undefined {
    const reply = retain ? undefined : parseReply(payload);
    const mac = reply && macOf(reply);
    if (mac) this.#macs.add(mac);
    return reply;
  }
}
