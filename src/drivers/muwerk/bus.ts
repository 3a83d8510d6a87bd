import { explainTimeout, oneAtATime, withTimeout } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import type { TaskContext } from '../../core/task-context.js';
import type { Message } from '../../protocols/mqtt/broker.js';
import type { Inbox } from '../../protocols/mqtt/inbox.js';
import { type DeviceContext, inboxOf } from '../context.js';
import { Rejoin } from '../rejoin.js';
import { factsOf } from './facts.js';

/** The device reads one message in this time; a burst queues up. */
export const MESSAGE_MS = 100;
/** The longest topic and payload together that pass PubSubClient's default buffer. */
export const SHORT_MESSAGE_BYTES = { inbound: 124, outbound: 121 };
/** A will that says "disconnected" may be stale, so the device still gets this long to answer. */
const STALE_WILL_MS = 1500;

/** A message on the device's own bus. */
export interface BusMessage {
  topic: string;
  text: string;
  retain: boolean;
}

export type BusCommand = [topic: string, payload: string];

/** One device's bus, as seen through the broker: commands go to `<client>/…`, replies come from `omu/<client>/…`. */
export class Bus {
  readonly client: string;
  readonly prefix: string;
  readonly #context: TaskContext & Pick<DeviceContext, 'broker'>;
  readonly #inTurn = oneAtATime();
  #inbox: Promise<Inbox> | undefined;
  #saysDisconnected = false;

  constructor(context: TaskContext & Pick<DeviceContext, 'broker'>, client: string, outDomainToken: string) {
    this.#context = context;
    this.client = client;
    this.prefix = outDomainToken === '' ? client : `${outDomainToken}/${client}`;
  }

  /** Returns the messages so far. The first call returns the retained ones. */
  async drain(signal: AbortSignal): Promise<BusMessage[]> {
    const isFirst = this.#inbox === undefined;
    const inbox = await this.#open(signal);
    const messages = isFirst ? await inbox.stored(signal) : inbox.drain();
    return messages.map((message) => this.#read(message));
  }

  /** Publishes in order. None of these is ever retained: the device would run it again at each reconnect. */
  async send(signal: AbortSignal, ...commands: BusCommand[]): Promise<void> {
    const broker = await this.#context.broker(signal);
    await Promise.all(commands.map(([topic, text]) => broker.publish(`${this.client}/${topic}`, text, signal)));
  }

  describe(...commands: BusCommand[]): string[] {
    return commands.map(([topic, text]) => `${this.client}/${topic} ${text}`.trimEnd());
  }

  /** Waits for the live message for which `pick` returns a value. */
  async next<T>(signal: AbortSignal, pick: (message: BusMessage) => T | undefined): Promise<T> {
    return (await this.#open(signal)).next(signal, (message) => {
      const read = this.#read(message);
      return read.retain ? undefined : pick(read);
    });
  }

  /** Sends commands and waits for their answer. Silence means that the device is offline. */
  ask<T>(commands: BusCommand[], pick: (message: BusMessage) => T | undefined, signal: AbortSignal): Promise<T> {
    return this.#inTurn(async () => {
      await this.drain(signal);
      await this.send(signal, ...commands);
      const answer = this.#saysDisconnected
        ? withTimeout(STALE_WILL_MS + commands.length * MESSAGE_MS, signal, (signal) => this.next(signal, pick))
        : this.next(signal, pick);
      return explainTimeout(answer, () => this.silence());
    });
  }

  silence(hint = 'Check that it is powered, on the network and connected to this broker.'): EspctlError {
    return this.#saysDisconnected
      ? new EspctlError('UNREACHABLE', `The broker reports that ${this.client} is offline.`, { hint })
      : new EspctlError('TIMEOUT', `${this.client} did not answer on ${this.prefix}/#.`, { hint });
  }

  /** Stops collecting messages, for a long task, until the next request. */
  close(): void {
    void this.#inbox?.then((inbox) => inbox.close());
    this.#inbox = undefined;
  }

  #open(signal: AbortSignal): Promise<Inbox> {
    this.#inbox ??= inboxOf(this.#context, [`${this.prefix}/#`], signal);
    return this.#inbox;
  }

  #read({ topic, payload, retain }: Message): BusMessage {
    const message = { topic: topic.slice(this.prefix.length + 1), text: payload.toString(), retain };
    if (message.topic === 'mqtt/state') this.#saysDisconnected = message.text === 'disconnected';
    return message;
  }
}

/** Returns a picker that waits for "connected", and reports whether the device was seen to leave its broker first. */
export function rejoined(): (message: BusMessage) => boolean | undefined {
  const rejoin = new Rejoin();
  return ({ topic, text }) => (topic === 'mqtt/state' ? rejoin.see(text === 'connected') : undefined);
}

export const notBack = (): EspctlError =>
  new EspctlError('TIMEOUT', 'The device has not reconnected to its broker after the restart command.');

/** Use it as `context.shared(busOf)`. */
export function busOf(context: DeviceContext): Bus {
  const { device } = context;
  return new Bus(context, device.routes.mqtt?.name ?? device.name, factsOf(device).outDomainToken);
}
