import { randomBytes, randomInt } from 'node:crypto';
import { type CoapMethod, generate, type NamedOption, type Packet, parse } from 'coap-packet';
import { within, withTimeout } from '../../core/async.js';
import { EspctlError, hasCode } from '../../core/errors.js';
import { Queue } from '../../core/queue.js';
import { count } from '../../core/text.js';
import { trace } from '../../core/trace.js';
import type { Message } from './message.js';
import type { Transport } from './transport.js';

export interface Delivery {
  confirmable: boolean;
  ackTimeoutMs: number;
  maxRetransmit: number;
  /** How long to wait for a reply that no resend can hurry: a separate or a non-confirmable one. */
  replyTimeoutMs: number;
}

export interface Outgoing {
  code: CoapMethod;
  options: NamedOption[];
  payload?: Buffer;
  token?: Buffer;
}

interface Pending {
  messageId: number;
  token: Buffer;
  inbox: Queue<Message>;
  /** Reported in place of a timeout: the server did answer, but not with the request's token. */
  tokenError?: EspctlError;
}

const EMPTY = '0.00';
const MESSAGE_IDS = 0x10000;
const ACK_RANDOM_FACTOR = 1.5;
const LONGEST_WAIT_MS = 3_600_000;

const newToken = (): Buffer => randomBytes(8);

function describe({ confirmable, ack, reset, code, messageId, options = [], payload }: Packet): string {
  const type = (confirmable && 'CON') || (ack && 'ACK') || (reset && 'RST') || 'NON';
  const shown = options.map(({ name, value }) => `${name}=${value.toString(/^Uri/.test(`${name}`) ? 'utf8' : 'hex')}`);
  return [type, code, `#${messageId}`, ...shown, count(payload?.length ?? 0, 'byte')].join(' ');
}

function tryParse(datagram: Buffer): Message | undefined {
  try {
    return parse(datagram);
  } catch {
    return undefined;
  }
}

/**
 * CoAP's message layer, for one exchange at a time. The agent of the `coap` package is not used, only its codec: that
 * agent never resets its back-off between blocks, appends a repeated block twice, and loses large notifications.
 */
export class Channel {
  /** What arrives with the token of {@link observeToken}, apart from the reply that an exchange is waiting for. */
  readonly notifications = new Queue<Message>();
  readonly observeToken = newToken();
  readonly peer: string;
  /** Called once, for the first reply or acknowledgement. */
  onFirstReply: (() => void) | undefined;
  /** Whether the request of the latest exchange had to be sent more than once. */
  wasResent = false;
  readonly #transport: Transport;
  readonly #delivery: Delivery;
  #messageId = randomInt(MESSAGE_IDS);
  #pending: Pending | undefined;
  #fault: EspctlError | undefined;

  constructor(transport: Transport, peer: string, delivery: Delivery) {
    this.#transport = transport;
    this.peer = peer;
    this.#delivery = delivery;
    transport.listen(
      (datagram) => this.#receive(datagram),
      (error) => {
        this.#fault = error;
        this.#pending?.inbox.fail(error);
        this.notifications.fail(error);
      },
    );
  }

  /** Sends one request and returns its reply. A resend has the same id, so that the server recognises it. */
  async exchange({ token = newToken(), ...request }: Outgoing, signal: AbortSignal): Promise<Message> {
    if (this.#fault) throw this.#fault;
    const { confirmable, replyTimeoutMs } = this.#delivery;
    const packet = { ...request, token, confirmable, messageId: this.#nextId() };
    const inbox = new Queue<Message>();
    const pending: Pending = { messageId: packet.messageId, token, inbox };
    this.#pending = pending;
    try {
      let answer = confirmable ? await this.#sendUntilAnswered(packet, inbox, signal) : this.#send(packet);
      while (!answer || (answer.code === EMPTY && !answer.reset)) {
        answer = await withTimeout(replyTimeoutMs, signal, (waiting) => inbox.shift(waiting));
      }
      if (!answer.reset) return answer;
      throw new EspctlError('REFUSED', `${this.peer} rejected the message with a reset.`);
    } catch (error) {
      throw hasCode(error, 'TIMEOUT') ? (pending.tokenError ?? error) : error;
    } finally {
      this.#pending = undefined;
      // A notification may arrive on the heels of the reply that registered for it.
      if (token.equals(this.observeToken)) {
        for (const late of inbox.drain()) if (late.code !== EMPTY) this.notifications.push(late);
      }
    }
  }

  /** Sends a request once, and waits for nothing. */
  sendOnce(request: Outgoing): void {
    if (!this.#fault) this.#send({ ...request, messageId: this.#nextId() });
  }

  close(): Promise<void> {
    this.#fault ??= new EspctlError('CONNECTION_LOST', `The connection to ${this.peer} is closed.`);
    return this.#transport.close();
  }

  async #sendUntilAnswered(packet: Packet, inbox: Queue<Message>, signal: AbortSignal): Promise<Message> {
    const { ackTimeoutMs, maxRetransmit } = this.#delivery;
    const firstWaitMs = ackTimeoutMs * (1 + Math.random() * (ACK_RANDOM_FACTOR - 1));
    for (let resends = 0; resends <= maxRetransmit; resends++) {
      this.wasResent = resends > 0;
      this.#send(packet);
      const waitMs = Math.min(firstWaitMs * 2 ** resends, LONGEST_WAIT_MS);
      const answer = await within(waitMs, signal, (waiting) => inbox.shift(waiting));
      if (answer) return answer;
    }
    throw new EspctlError('TIMEOUT', `No answer from ${this.peer} after ${count(maxRetransmit, 'resend')}.`, {
      hint: 'Check that it is powered and on the network. On a poor link, raise --max-retransmit.',
    });
  }

  #nextId(): number {
    this.#messageId = (this.#messageId + 1) % MESSAGE_IDS;
    return this.#messageId;
  }

  #send(packet: Packet): undefined {
    trace('coap', () => `> ${describe(packet)}`);
    this.#transport.send(generate(packet));
  }

  #receive(datagram: Buffer): void {
    const message = tryParse(datagram);
    if (!message || this.#fault) return;
    trace('coap', () => `< ${describe(message)}`);
    const isReply = !message.code.startsWith('0.');
    // A reply that was taken already is acknowledged again, since the first acknowledgement was lost.
    if (message.confirmable) this.#send({ code: EMPTY, messageId: message.messageId, ack: isReply, reset: !isReply });
    if (this.#isAwaited(message, isReply)) {
      this.onFirstReply?.();
      this.onFirstReply = undefined;
      this.#pending?.inbox.push(message);
    } else if (isReply && !message.ack && message.token.equals(this.observeToken)) this.notifications.push(message);
    else if (isReply) this.#noteWrongToken(message);
  }

  /** Another token on a separate reply is no fault: it can belong to an earlier request. */
  #noteWrongToken({ ack, code, messageId, token }: Message): void {
    const pending = this.#pending;
    const isMissing = token.length === 0;
    if (!pending || !(ack ? messageId === pending.messageId : isMissing)) return;
    const message = `${this.peer} answered ${code} with ${isMissing ? 'no' : 'the wrong'} token.`;
    const hint = "A CoAP server must copy the request's token into its reply. Fix or update its firmware.";
    pending.tokenError = new EspctlError('BAD_REPLY', message, { hint });
    // The server has dealt with this very request, so a resend would get the same answer.
    if (ack && isMissing) pending.inbox.fail(pending.tokenError);
  }

  #isAwaited({ ack, reset, messageId, token }: Message, isReply: boolean): boolean {
    if (!this.#pending) return false;
    if ((ack || reset) && messageId !== this.#pending.messageId) return false;
    return isReply ? token.equals(this.#pending.token) : ack || reset;
  }
}
