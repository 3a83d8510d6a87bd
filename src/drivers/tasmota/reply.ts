import { parse } from 'jsonc-parser';
import { EspctlError } from '../../core/errors.js';
import {
  asObject,
  asString,
  isObject,
  type Json,
  type JsonObject,
  nestsTooDeep,
  tryParseJson,
} from '../../core/json.js';
import { shorten } from '../../core/text.js';

/** Tasmota builds its replies in a buffer of a few kB, so longer text is not worth repairing. */
const LONGEST_REPAIRED = 32 * 1024;
/** Up to 5.x, an HTTP reply is a list of `TOPIC = payload` lines. */
const TOPIC_LABEL = /^(\w+) = /m;

function parseObject(text: string): JsonObject | undefined {
  const strict = tryParseJson(text);
  if (isObject(strict)) return strict;
  if (!text.trimStart().startsWith('{') || text.length > LONGEST_REPAIRED || nestsTooDeep(text)) return undefined;
  const cleaned = text.replace(/\p{Cc}/gu, ' ').replace(/(?<=[:,[] ?)-?(nan|inf)(?=[,}\]])/g, 'null');
  // This parser reads on past a brace that is missing or one too many.
  return asObject(parse(cleaned));
}

/** Reads a reply or a message, including the invalid JSON that some releases send. Undefined for other text. */
export function parseReply(source: string | Buffer): JsonObject | undefined {
  const text = source.toString();
  if (!/^(STATUS|RESULT)\d* = /.test(text)) return parseObject(text);
  const parts = text.split(TOPIC_LABEL);
  const payloads = parts.filter((_, at) => at % 2 === 0 && /^(STATUS|RESULT)/.test(parts[at - 1] ?? ''));
  return Object.fromEntries(payloads.flatMap((payload) => Object.entries(parseObject(payload) ?? {})));
}

/** A member by its name in any case, since the case of a key varies with the release. */
export function field(object: Json | undefined, name: string): Json | undefined {
  return Object.entries(asObject(object)).find(([key]) => key.toLowerCase() === name.toLowerCase())?.[1];
}

/** Splits `Power2 1` into its name and its value. */
export function splitCommand(command: string): [name: string, value: string] {
  const [, name = '', value = ''] = /^\s*(\w*)\s*(.*)$/s.exec(command) ?? [];
  return [name, value];
}

/** What a reply holds for a command. Index 1 may be left out on either side. */
export function answerTo(command: string, reply: JsonObject): Json | undefined {
  const [name] = splitCommand(command);
  return field(reply, name) ?? field(reply, `${name}1`) ?? field(reply, name.replace(/(?<=\D)1$/, ''));
}

export const isRefusal = (reply: JsonObject): boolean => (asString(reply.Command) ?? reply.WARNING) !== undefined;

/** Throws for a reply that reports a failure. Its `Input` is never shown, because it repeats any secret. */
export function expectAccepted(command: string, reply: JsonObject): JsonObject {
  if (!isRefusal(reply)) return reply;
  const [name] = splitCommand(command);
  if (reply.WARNING !== undefined) {
    const warning = shorten(asString(reply.WARNING) ?? '', 100);
    throw new EspctlError('REFUSED', `The device answered ${name} with the warning "${warning}".`);
  }
  throw reply.Command === 'Error'
    ? new EspctlError('REFUSED', `The device refused the command ${name}.`, { hint: 'Check its index and its value.' })
    : new EspctlError('REFUSED', `The device does not know the command ${name}.`, {
        hint: 'Check the spelling. Its build of Tasmota may lack the feature.',
      });
}
