import { badInput } from '../../../core/errors.js';
import { asArray, asObject, asString, type JsonObject } from '../../../core/json.js';
import { shorten } from '../../../core/text.js';
import type { RawCommand } from '../../capabilities/config.js';
import type { RawCall } from '../api.js';
import type { Gen2Api } from './api.js';

// The firmware ignores the case of a method's name, so these do too.
const QUESTION = /\.(get\w*|list\w*|checkforupdate|ping|scan)$/i;
const SWITCHING = /^(?!kvs\.)\w+\.(set|toggle|open|close|stop|gotoposition|dim\w+|trigger)$/i;
const RESTARTS =
  /^(shelly\.(reboot|update|setprofile|factoryreset|resetwificonfig)|sys\.(create|restore)backup|ota\.\w+)$/i;
const DANGERS: [method: RegExp, danger: string][] = [
  [/\.factoryreset$|^sys\.restorebackup$/i, 'erase the settings'],
  [/^shelly\.resetwificonfig$|^(wifi|eth)\.setconfig$/i, 'change the network settings'],
  [/^shelly\.update$|^ota\./i, 'replace the firmware'],
  [/^shelly\.setprofile$/i, 'change what the outputs drive'],
  [/^shelly\.(setauth|put\w+)$/i, 'change the login or a certificate'],
  [/^cover\.(open|gotoposition|calibrate)$/i, 'move a cover'],
  [/\.mute$/i, 'silence an alarm'],
  [/\.(delete\w*|resetcounters?)$/i, 'erase stored data'],
  [/^script\.(eval|putcode)$|^http\./i, 'run code or a request that espctl cannot check'],
];

/** The methods whose effects a call has. The profile is a setting too, and a schedule makes calls of its own. */
function methodsOf(method: string, { calls, config }: JsonObject): string[] {
  const setsProfile = asObject(asObject(config).device).profile !== undefined;
  const later = asArray(calls).map(asObject);
  return [
    method,
    ...(setsProfile ? ['Shelly.SetProfile'] : []),
    ...later.flatMap((call) => methodsOf(asString(call.method) ?? '', asObject(call.params))),
  ];
}

function dangerOf(method: string, params: JsonObject): string | undefined {
  const methods = methodsOf(method, params);
  return DANGERS.find(([pattern]) => methods.some((name) => pattern.test(name)))?.[1];
}

/** Reads `Switch.Set id=0 on=true`. */
export async function planMethod(api: Gen2Api, { words: [method = '', ...rest], parse }: RawCommand): Promise<RawCall> {
  if (!/^\w+(\.\w+)+$/.test(method)) {
    throw badInput(`"${shorten(method, 40)}" is not the name of a method.`, 'Write it like: Switch.Set id=0 on=true');
  }
  const params = await parse(rest);
  const danger = dangerOf(method, params);
  const isQuestion = danger === undefined && QUESTION.test(method);
  return {
    call: api.call(method, Object.keys(params).length > 0 ? params : undefined),
    isQuestion,
    writes: !isQuestion && !SWITCHING.test(method),
    restarts: RESTARTS.test(method),
    danger,
  };
}
