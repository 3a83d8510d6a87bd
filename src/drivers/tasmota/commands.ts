import { within } from '../../core/async.js';
import { badInput } from '../../core/errors.js';
import type { Json, JsonObject } from '../../core/json.js';
import { confirmed, type Effect, hazard, sent } from '../../core/outcome.js';
import { MASK } from '../../core/secrets.js';
import type { Commands } from '../capabilities/config.js';
import type { DeviceContext } from '../context.js';
import { checkLength } from './client.js';
import { clientOf } from './device.js';
import type { StateWords } from './facts.js';
import { layoutOf, switchState } from './layout.js';
import { answerTo, splitCommand } from './reply.js';
import { isSecretCommand } from './secrets.js';
import { causesRestart } from './settings.js';

/** How long to wait on the broker for a command that may have no reply. */
const REPLY_MS = 2000;

/** The commands whose reply does not have their name. */
const REPLY_KEYS = { status: /^Status/, state: /^Uptime$/, template: /^GPIO$/, so: /^SetOption/, dimmer: /^Dimmer/ };

/** What a command does when it has a value. The text completes "This will … DEVICE". */
const HAZARDS: [name: RegExp, text: string][] = [
  [/^reset\d*$/, 'erase the settings of'],
  [/^(upgrade|upload)\d*$/, 'replace the firmware of'],
  [/^(module|template|gpio)\d*$/, 'reassign the pins of'],
  [
    /^(ssid|password|wifitest|ap|(eth)?ipaddress|wifi|wificonfig|ethernet|deepsleeptime)\d*$/,
    'change the network settings of',
  ],
  [/^(webpassword|webserver)\d*$|^(setoption|so)128$/, 'change the web access to'],
  [
    /^(mqtt(host|port|user|password|client)|prefix|(full)?topic)\d*$|^(setoption|so)(3|103|132)$/,
    'change the broker settings of',
  ],
  [/^(ufs(delete|rename)|energy(reset|total|today|yesterday)|zb(reset|forget|leave))\d*$/, 'erase data of'],
  [/^(json|br|script|ufsrun|websend|webquery|webrun|publish)\d*$/, 'run commands that espctl cannot check on'],
];
/** These need no value. */
const OPENS_SHUTTER = /^shutter(open|up|toggle|toggledir|stop(open|toggle|toggledir|position)|position|change)?\d*$/;

/** The commands in a line, as Tasmota reads it: it skips a leading topic and underscore, and splits a Backlog. */
function commandsIn(line: string): [name: string, value: string][] {
  const bare = (text: string): string =>
    text
      .trim()
      .replace(/^[\w/]*\//, '')
      .replace(/^_/, '');
  if (!/^backlog/i.test(bare(line))) return [splitCommand(bare(line))];
  return line
    .split(';')
    .map((part) => splitCommand(bare(bare(part).replace(/^(backlog\d*\s*)+/i, ''))))
    .filter(([name]) => name !== '');
}

export function effectsOf(line: string, device: string, motorRelays: number[], force: boolean): Effect[] {
  const effects = commandsIn(line).flatMap(([typed, value]): Effect[] => {
    const name = typed.toLowerCase().replace(/(?<=\D)0+(?=\d+$)/, '');
    if (OPENS_SHUTTER.test(name) && (value || !name.includes('position'))) return hazard(`move a shutter of ${device}`);
    if (value === '' || /^status\d*$/.test(name)) return [];
    const relay = /^(?:timed)?power(\d*)$/.exec(name)?.[1];
    if (relay !== undefined) {
      const drivesMotor = relay === '0' ? motorRelays.length > 0 : motorRelays.includes(Number(relay || 1));
      return hazard(drivesMotor ? `drive the motor of a shutter of ${device} directly` : undefined);
    }
    const isRestart = /^restart\d*$/.test(name);
    const text = isRestart && value !== '1' ? 'halt or crash' : HAZARDS.find(([pattern]) => pattern.test(name))?.[1];
    const restarts = isRestart || causesRestart(name, value) || /^(reset|upgrade|upload|template)\d*$/.test(name);
    return [restarts ? { kind: 'restart', force } : { kind: 'write' }, ...hazard(text && `${text} ${device}`)];
  });
  return [...new Map(effects.map((effect) => [JSON.stringify(effect), effect])).values()];
}

/** On the broker, an event or the reply to another client may come first. */
function isReplyTo(line: string, message: JsonObject): boolean {
  const [name] = splitCommand(line);
  const otherKey = Object.entries(REPLY_KEYS).find(([command]) => new RegExp(`^${command}\\d*$`, 'i').test(name))?.[1];
  // With no index, the reply may list every index.
  const pattern = otherKey ?? new RegExp(`^${name}\\d+$`, 'i');
  return answerTo(line, message) !== undefined || Object.keys(message).some((key) => pattern.test(key));
}

function reportsValue(answer: Json | undefined, value: string, words: StateWords): boolean {
  const state = switchState(answer, words);
  const spellings = state ? [state, String(Number(state === 'on'))] : [];
  return answer !== undefined && (String(answer) === value || spellings.includes(value.toLowerCase()));
}

function withoutSecrets(reply: JsonObject): JsonObject {
  return Object.fromEntries(Object.entries(reply).map(([key, value]) => [key, isSecretCommand(key) ? MASK : value]));
}

export function open(context: DeviceContext): Commands {
  const client = context.shared(clientOf);
  return {
    async send({ words, document, force }, signal) {
      const line = words.join(' ').trim();
      if (Object.keys(document).length > 0 || !/^[a-z]\w*(\s|$)/i.test(line)) {
        throw badInput(
          'A Tasmota command is a name, a space and a value.',
          'As in: espctl device command TelePeriod 60',
        );
      }
      const [name, value] = splitCommand(checkLength(line));
      const motorRelays = layoutOf(await client.inspect(signal)).shutters.flatMap(({ relays }) => relays);
      const isQuestion = /^status\d*$/i.test(name) || (value === '' && !/^shutter/i.test(name));
      const isWholeStatus = /^status$/i.test(name) && value === '0';

      const exchange = async (signal: AbortSignal): Promise<JsonObject> => {
        if (isWholeStatus) return client.inspect(signal);
        const send = (signal: AbortSignal): Promise<JsonObject> =>
          client.write(line, signal, (message) => isReplyTo(line, message));
        return context.device.routes.http ? send(signal) : ((await within(REPLY_MS, signal, send)) ?? {});
      };
      return {
        sends: [client.describe(line)],
        effects: effectsOf(line, context.device.name, motorRelays, force),
        async perform(signal) {
          const reply = await exchange(signal);
          const data = withoutSecrets(reply);
          if (Object.keys(reply).length === 0) return sent(data, 'No reply came, as is usual for a Backlog.');
          if (isQuestion || reportsValue(answerTo(line, reply), value, client.words)) return confirmed(data);
          return sent(data, 'The reply does not repeat the value. Tasmota answers a bad value with the old one.');
        },
      };
    },
  };
}
