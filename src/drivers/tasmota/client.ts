import { oneAtATime } from '../../core/async.js';
import { badInput, EspctlError, hasCode } from '../../core/errors.js';
import { asObject, asString, type Json, type JsonObject } from '../../core/json.js';
import { SavedReply } from '../identity.js';
import { type StateWords, USUAL_WORDS } from './facts.js';
import { powerWordsIn, switchState } from './layout.js';
import { answerTo, expectAccepted, isRefusal, splitCommand } from './reply.js';
import { keepSecretsOf, maskCommand } from './secrets.js';
import { isInterim, macOf, type Status, textIn } from './status.js';
import { type Naming, type Topics, topicsOf } from './topics.js';
import type { IsAnswer, Transport } from './transport.js';

const SECTIONS = {
  Status: 'Status',
  StatusPRM: 'Status 1',
  StatusFWR: 'Status 2',
  StatusLOG: 'Status 3',
  StatusMEM: 'Status 4',
  StatusNET: 'Status 5',
  StatusSNS: 'Status 10',
  StatusSTS: 'Status 11',
  StatusSHT: 'Status 13',
} as const;
type Section = keyof typeof SECTIONS;

/** Its MQTT buffer has 1200 bytes, which the topic shares. */
const LONGEST_COMMAND_BYTES = 1100;
/** Within a Backlog nothing can escape a semicolon, and braces decide where a command ends. */
const BREAKS_BACKLOG = /[;{}]/;

export function checkLength(command: string): string {
  if (Buffer.byteLength(command) <= LONGEST_COMMAND_BYTES) return command;
  throw badInput(
    `${splitCommand(command)[0]} is longer than the ${LONGEST_COMMAND_BYTES} bytes that Tasmota can receive.`,
  );
}

/**
 * Joins commands that each restart the device. A Backlog holds the restart back until its end, so it comes last, right
 * after the commands that cannot be part of one.
 */
export function beforeOneRestart(commands: string[]): string[] {
  const queued = commands.filter((command) => !BREAKS_BACKLOG.test(command));
  const alone = commands.filter((command) => BREAKS_BACKLOG.test(command));
  return [...alone, ...(queued.length > 1 ? [`Backlog ${queued.join('; ')}`] : queued)];
}

export function halfUpdated(): EspctlError {
  return new EspctlError('REFUSED', 'The device is half updated: it runs the minimal or safeboot build of Tasmota.', {
    hint: 'Finish the update: espctl ota update FILE',
  });
}

/** The commands of one device, one at a time. */
export class TasmotaClient {
  readonly transport: Transport;
  words: StateWords;
  readonly #inTurn = oneAtATime();
  readonly #identified = new SavedReply<Status>();

  constructor(transport: Transport, words = USUAL_WORDS) {
    this.transport = transport;
    this.words = words;
  }

  describe(command: string): string {
    return this.transport.describe(maskCommand(command));
  }

  /** Sends a command that only reads. By default the answer is the message that has the command's name as a key. */
  async ask(command: string, signal: AbortSignal, isAnswer?: IsAnswer): Promise<JsonObject> {
    return expectAccepted(command, await this.#send(command, isAnswer ?? hasAnswerTo(command), signal));
  }

  /** Like `ask`, for a command that a release or a build may lack. The reply is empty then. */
  askIfKnown(command: string, signal: AbortSignal, isAnswer?: IsAnswer): Promise<JsonObject> {
    return this.ask(command, signal, isAnswer).catch((error: unknown) => {
      if (hasCode(error, 'REFUSED')) return {};
      throw error;
    });
  }

  async read(command: string, signal: AbortSignal): Promise<Json | undefined> {
    return answerTo(command, await this.askIfKnown(command, signal));
  }

  /** Sends a command that changes something. Its reply proves nothing: a bad value is answered with the old one. */
  async write(command: string, signal: AbortSignal, isAnswer?: IsAnswer): Promise<JsonObject> {
    await this.#beforeWrite(signal);
    return this.ask(command, signal, isAnswer);
  }

  /** Like `write`, for a command that has no reply, or none that can be recognised. */
  async post(command: string, signal: AbortSignal): Promise<void> {
    await this.#beforeWrite(signal);
    expectAccepted(command, await this.#send(command, undefined, signal));
  }

  async section(key: Section, signal: AbortSignal): Promise<Status> {
    return this.ask(SECTIONS[key], signal, (reply) => key in reply);
  }

  /** Reads the status, and keeps it for the command's own first read. */
  async identify(signal: AbortSignal): Promise<string | undefined> {
    this.#identified.discard();
    return macOf(this.#identified.save(await this.inspect(signal)));
  }

  /** Every section of the status, of a device that may be half updated. `first` is a reply to `Status 0`. */
  async inspect(signal: AbortSignal, first?: JsonObject): Promise<Status> {
    const saved = this.#identified.take();
    if (saved) return saved;
    const status = first ?? (await this.#send('Status 0', (reply) => 'StatusSTS' in reply, signal));
    if (status.Command === 'Unknown') return this.#inspectMinimal(signal);
    expectAccepted('Status', status);
    // A broken or overlong reply loses its later sections.
    for (const key of Object.keys(SECTIONS) as Section[]) {
      const isExpected = !isInterim(status) && (key !== 'StatusSHT' || 'Shutter1' in asObject(status.StatusSNS));
      if (key in status || !isExpected) continue;
      Object.assign(status, await this.section(key, signal));
      if (!(key in status)) throw new EspctlError('BAD_REPLY', `The device's answer to ${SECTIONS[key]} lacks ${key}.`);
    }
    return status;
  }

  async status(signal: AbortSignal): Promise<Status> {
    const status = await this.inspect(signal);
    if (isInterim(status)) throw halfUpdated();
    return status;
  }

  /** The relays and the light. */
  async state(signal: AbortSignal): Promise<JsonObject> {
    return asObject((await this.section('StatusSTS', signal)).StatusSTS);
  }

  async readWords(signal: AbortSignal): Promise<StateWords> {
    const [off, on] = [await this.read('StateText1', signal), await this.read('StateText2', signal)];
    this.words = { off: asString(off) ?? USUAL_WORDS.off, on: asString(on) ?? USUAL_WORDS.on };
    return this.words;
  }

  /** Reads a state word. One that is not known means that `StateText` has changed. */
  async switchState(word: Json | undefined, signal: AbortSignal): Promise<'on' | 'off' | undefined> {
    if (typeof word !== 'string') return undefined;
    return switchState(word, this.words) ?? switchState(word, await this.readWords(signal));
  }

  async powerIn(message: Json | undefined, index: number, signal: AbortSignal): Promise<'on' | 'off' | undefined> {
    return this.switchState(powerWordsIn(message).get(index), signal);
  }

  async naming(status: Status, signal: AbortSignal): Promise<Naming> {
    const fullTopic = asString(await this.read('FullTopic', signal));
    const prefixes: Naming['prefixes'] = [];
    for (const index of [1, 2, 3]) prefixes.push(asString(await this.read(`Prefix${index}`, signal)));
    const [topic = '', hostname] = [textIn(status.Status, 'Topic'), textIn(status.StatusNET, 'Hostname')];
    return { topic, fullTopic, prefixes, hostname, mac: macOf(status) };
  }

  async topics(status: Status, signal: AbortSignal): Promise<Topics | undefined> {
    return topicsOf(await this.naming(status, signal));
  }

  /** Newer minimal builds know little more than `Upgrade`, which names the version when it has no value. */
  async #inspectMinimal(signal: AbortSignal): Promise<Status> {
    const reply = await this.#send('Upgrade', hasAnswerTo('Upgrade'), signal);
    const version = isRefusal(reply) ? undefined : /\d+(\.\d+){2,3}/.exec(asString(reply.Upgrade)?.slice(0, 100) ?? '');
    if (!version) throw new EspctlError('BAD_REPLY', 'The device knows neither the command Status nor Upgrade.');
    return { StatusFWR: { Version: `${version[0]}(minimal)` } };
  }

  async #beforeWrite(signal: AbortSignal): Promise<void> {
    this.#identified.discard();
    await this.#inTurn(async () => this.transport.checkAlone?.(signal));
  }

  #send(command: string, isAnswer: IsAnswer | undefined, signal: AbortSignal): Promise<JsonObject> {
    keepSecretsOf(command);
    return this.#inTurn(() => this.transport.send(command, isAnswer, signal));
  }
}

function hasAnswerTo(command: string): IsAnswer {
  return (reply) => answerTo(command, reply) !== undefined;
}
