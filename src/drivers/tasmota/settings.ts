import { badInput } from '../../core/errors.js';
import { asArray, asNumber, asObject, asString, isObject, type Json, type JsonObject } from '../../core/json.js';
import { checkLength, type TasmotaClient } from './client.js';
import { layoutOf, powerWordsIn } from './layout.js';
import { answerTo, field } from './reply.js';
import { optionsOf, type Status, textIn } from './status.js';

// Tasmota has no settings document. Each key here is the command that sets it.

const between = (minimum: number, maximum: number): JsonObject => ({ type: 'integer', minimum, maximum });
const TEXT = { type: 'string' };
const FLAG = { type: 'integer', enum: [0, 1], enumNames: ['off', 'on'] };
const ADDRESS = { type: 'string', pattern: String.raw`^\d{1,3}(\.\d{1,3}){3}$` };

/** By key, without its index. Any other key is text. */
const SCHEMAS: Record<string, JsonObject> = {
  Module: between(0, 255),
  Template: { type: 'object', additionalProperties: true },
  PowerOnState: between(0, 5),
  LedState: between(0, 8),
  SaveData: between(0, 3600),
  Sleep: between(0, 250),
  SwitchMode: between(0, 16),
  PulseTime: between(0, 65_535),
  Speed: between(1, 40),
  TelePeriod: { type: 'integer', anyOf: [{ const: 0 }, between(10, 3600)] },
  LogPort: between(2, 32_765),
  MqttPort: between(1, 65_535),
  Latitude: { type: 'number', minimum: -90, maximum: 90 },
  Longitude: { type: 'number', minimum: -180, maximum: 180 },
  Timezone: { type: 'string', pattern: String.raw`^(99|[+-]\d\d:\d\d)$` },
  IPAddress: ADDRESS,
};

/** The keys that sections of the status report under their own names. */
const IN_STATUS: Record<string, string[]> = {
  Status: ['DeviceName', 'Topic', 'Module', 'PowerOnState', 'LedState', 'SaveData'].concat(
    ['Button', 'Switch', 'Sensor', 'Power', 'Info', 'State', 'Status'].map((what) => `${what}Retain`),
  ),
  StatusPRM: ['GroupTopic', 'OtaUrl', 'Sleep'],
  StatusLOG: ['SerialLog', 'WebLog', 'MqttLog', 'SysLog', 'LogHost', 'LogPort', 'TelePeriod'],
  StatusMQT: ['MqttHost', 'MqttPort', 'MqttUser', 'MqttClient'],
  StatusSTS: ['Speed'],
};

/** These bits belong to other commands, such as `PowerRetain`, and `SetOption` refuses them. */
const FOREIGN_OPTIONS = [5, 6, 7, 9, 14, 22, 23, 25, 27];
const RESTARTING_OPTIONS = [3, 15, 37, 68, 75, 85, 88, 97, 102, 103, 104, 106, 107, 132, 151, 152, 153];
const RESTARTING_WHEN_OFF = [55, 115];
const RESTARTING =
  /^(Mqtt(Host|Port|User|Password|Client)|Prefix|(Group|Full)?Topic|Hostname|SSId|Password|Module|Gpio)\d*$/i;
const SWITCHES = 8;

export function schemaOfKey(key: string): JsonObject {
  const option = Number(/^SetOption(\d+)$/.exec(key)?.[1]);
  if (option >= 32 && option <= 49) return between(0, 255);
  if (option >= 0 || /(Retain|Enabled|^Fade)$/.test(key)) return FLAG;
  if (/^(Serial|Web|Mqtt|Sys)Log$/.test(key)) return between(0, 4);
  return SCHEMAS[key.replace(/\d+$/, '')] ?? TEXT;
}

/** Whether this command makes the device restart, which it does even for the value that it has. */
export function causesRestart(name: string, value: string): boolean {
  const option = Number(/^(?:SetOption|SO)(\d+)$/i.exec(name)?.[1]);
  const isOff = !/^(1|on|true)$/i.test(value);
  return (
    RESTARTING.test(name) || RESTARTING_OPTIONS.includes(option) || (RESTARTING_WHEN_OFF.includes(option) && isOff)
  );
}

/** Tasmota has no quoting, and reads some texts as shortcuts. */
export function textCommand(name: string, text: string): string {
  if (text === '') return `${name} "`;
  const isShortcut = /^([012"?])$/.test(text) || (/^Rule/.test(name) && /^(\+|"|\d+$|(on|off|toggle)$)/i.test(text));
  if (isShortcut)
    throw badInput(`Tasmota would read this value of ${name} as a shortcut, not as text.`, 'Choose another.');
  if (text !== text.trim() || /\p{Cc}/u.test(text)) {
    throw badInput(`${name} cannot hold control characters, or begin or end with a space.`);
  }
  return checkLength(`${name} ${text}`);
}

export function commandFor(key: string, value: Json): string {
  const name = key.replace(/^(Rule\d)Enabled$/, '$1');
  if (typeof value === 'string') return textCommand(name, value);
  return checkLength(`${name} ${JSON.stringify(value)}`);
}

const numbered = (name: string, values: (Json | undefined)[], first = 1): JsonObject =>
  Object.fromEntries(values.map((value, at) => [`${name}${first + at}`, value]));

/** The settings that the status reports. */
export function settingsInStatus(status: Status): JsonObject {
  const named = Object.entries(IN_STATUS).flatMap(([section, keys]) =>
    keys.map((key) => [key, field(status[section], key)]),
  );
  const options = [...optionsOf(status)].filter(([option]) => !FOREIGN_OPTIONS.includes(option));
  const timezone = field(status.StatusTIM, 'Timezone');
  const settings: JsonObject = {
    ...Object.fromEntries(named),
    ...numbered('FriendlyName', [field(status.Status, 'FriendlyName')].flat()),
    ...numbered('SwitchMode', asArray(field(status.Status, 'SwitchMode')).slice(0, SWITCHES)),
    Timezone: timezone === 99 ? '99' : asString(timezone),
    ...Object.fromEntries(options.map(([option, value]) => [`SetOption${option}`, value])),
  };
  return withoutGaps(settings);
}

function withoutGaps(settings: JsonObject): JsonObject {
  return Object.fromEntries(Object.entries(settings).filter(([, value]) => value !== undefined && value !== null));
}

/** Runs one request with a deadline of its own, since reading all settings takes many. */
export type InStep = <T>(work: (signal: AbortSignal) => Promise<T>) => Promise<T>;

/** Reads every setting. A command that the build lacks leaves its key out. */
export async function readSettings(client: TasmotaClient, status: Status, inStep: InStep): Promise<JsonObject> {
  const ask = (command: string): Promise<JsonObject> => inStep((signal) => client.askIfKnown(command, signal));
  const read = async (command: string): Promise<Json | undefined> => answerTo(command, await ask(command));
  const flagOf = async (word: Json | undefined): Promise<number | undefined> => {
    const state = await inStep((signal) => client.switchState(word, signal));
    return state && Number(state === 'on');
  };
  const settings = settingsInStatus(status);
  for (const key of ['Hostname', 'FullTopic']) settings[key] = asString(await read(key));
  for (const key of ['Latitude', 'Longitude']) settings[key] = asNumber(await read(key));
  // With no index, newer releases list every entry.
  for (const name of ['NtpServer', 'StateText', 'IPAddress']) {
    const entries = Object.entries(await ask(name)).filter(([key]) => new RegExp(`^${name}\\d$`).test(key));
    for (const [key, value] of entries) settings[key] = asString(value)?.replace(/ \([\d.]+\)$/, '');
  }
  if (layoutOf(status).lights.length > 0) settings.Fade = await flagOf(field(status.StatusSTS, 'Fade'));
  for (const index of powerWordsIn(status.StatusSTS).keys()) {
    const pulse = await read(`PulseTime${index}`);
    settings[`PulseTime${index}`] = asNumber(isObject(pulse) ? pulse.Set : pulse);
  }
  for (const key of ['Rule1', 'Rule2', 'Rule3']) {
    const reply = await ask(key);
    // Before 9.x, the state is under the rule's own key, and the text beside it.
    const rule = isObject(reply[key]) ? asObject(reply[key]) : { ...reply, State: reply[key] };
    const text = textIn(rule, 'Rules');
    // A long rule is cut short in the reply, and writing that back would break it.
    if (text === undefined || (asNumber(rule.Length) ?? 0) > Buffer.byteLength(text)) continue;
    Object.assign(settings, { [key]: text, [`${key}Enabled`]: await flagOf(rule.State) });
  }
  const { NAME, GPIO, FLAG, BASE } = await inStep((signal) =>
    client.askIfKnown('Template', signal, (reply) => 'GPIO' in reply),
  );
  if (Array.isArray(GPIO)) settings.Template = withoutGaps({ NAME, GPIO, FLAG, BASE });
  return withoutGaps(settings);
}
