import { badInput } from '../../../core/errors.js';
import { asObject, isObject, type Json, type JsonObject } from '../../../core/json.js';
import { keepSecret, MASK } from '../../../core/secrets.js';
import { shorten } from '../../../core/text.js';
import type { RawCommand } from '../../capabilities/config.js';
import type { RawCall } from '../api.js';
import type { Gen1Api } from './api.js';

// Each pattern is matched against the path and the parameters, as `/settings?name=x&mode=roller`.
const QUESTION =
  /^\/(shelly|status|settings(\/[^?]*)?|ota|ota\/check|cit\/d|debug\/log1?|(relay|roller|light|color|white|e?meter)\/\d+)\?$/i;
const SWITCHING = /^\/(relay|roller|light|color|white)\/\d+\?/i;
const RESTARTS = /^\/(reboot|reset)\b(?!_)|^\/ota\?.|^\/settings\?(.*&)?(mode|reset)=/is;
const DANGERS: [request: RegExp, danger: string][] = [
  [/^\/reset\b|[?&]reset=/i, 'erase the settings'],
  [/^\/reset_data|[?&]reset_totals=/i, 'erase stored data'],
  [/^\/settings\/(sta1?|ap)\?./is, 'change the network settings'],
  [/^\/settings\/login\?./is, 'change the login'],
  [/^\/ota\?./is, 'replace the firmware'],
  [/^\/settings\?(.*&)?mode=/is, 'change what the outputs drive'],
  [/^\/roller\/\d+(\/calibrate|\?(?!go=(stop|close)$).)/is, 'move a cover'],
];
/** Secrets whose names do not say so. */
const SECRETS = ['key', 'pin_code'];

function withoutSecrets(answer: Json): Json {
  if (!isObject(answer)) return answer;
  const members = Object.entries(answer).map(([name, value = null]) => [
    name,
    SECRETS.includes(name) && value ? MASK : withoutSecrets(value),
  ]);
  return Object.fromEntries(members);
}

/** Reads `/relay/0 turn=on`, or `/relay/0?turn=on`. Values stay the text that was typed. */
export async function planRequest(api: Gen1Api, { words: [typed = '', ...rest], parse }: RawCommand): Promise<RawCall> {
  const [, name, query = ''] = /^\/?(\w+(?:\/\w+)*)\/?(?:\?(.*))?$/s.exec(typed) ?? [];
  if (name === undefined) {
    throw badInput(`"${shorten(typed, 40)}" is not a path.`, 'A Gen1 Shelly takes commands like: /relay/0 turn=on');
  }
  const assignments = rest.map((word) => /^([\w-]+(?:\[\])?)=(.*)$/s.exec(word));
  const params: JsonObject = { ...asObject(await parse(rest.filter((_, at) => !assignments[at]))) };
  const pairs = [...new URLSearchParams(query), ...assignments.flatMap((match) => (match ? [match.slice(1)] : []))];
  for (const [key = '', value = ''] of pairs) {
    if (/(^key|pass|password|pin_code)$/.test(key)) keepSecret(value);
    params[key] = key.endsWith('[]') ? [...[params[key] ?? []].flat(), value] : value;
  }
  const { text, send } = api.call(`/${name}`, params);
  const request = text.replace(/^GET ([^?]*)\??/, '$1?');
  const isQuestion = QUESTION.test(request);
  return {
    call: { text, send: async (signal) => withoutSecrets(await send(signal)) },
    isQuestion,
    writes: !isQuestion && !SWITCHING.test(request),
    restarts: RESTARTS.test(request),
    danger: DANGERS.find(([pattern]) => pattern.test(request))?.[1],
  };
}
