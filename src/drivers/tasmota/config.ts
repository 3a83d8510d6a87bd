import { isDeepStrictEqual } from 'node:util';
import { badInput, EspctlError } from '../../core/errors.js';
import { asNumber, asString, type JsonObject } from '../../core/json.js';
import { type Action, confirmed, type Effect, hazard } from '../../core/outcome.js';
import { listed } from '../../core/text.js';
import type { Config, Revision, Stored } from '../capabilities/config.js';
import type { DeviceContext } from '../context.js';
import { beforeOneRestart } from './client.js';
import { brokerCommands, hasSameBroker, onlyAtAddress } from './configure-broker.js';
import { clientOf } from './device.js';
import { layoutFacts } from './layout.js';
import { throughRestart } from './restart.js';
import { causesRestart, commandFor, readSettings, schemaOfKey } from './settings.js';
import { brokerOf, type Status } from './status.js';

/** Adoption sets these, because it also moves the record and checks the new connection. */
const BROKER_KEYS = /^(Mqtt(Host|Port|User|Client)|Topic)$/;
/** Through the broker, espctl would lose the device on the way. */
const ROUTING_KEYS = /^(FullTopic|Hostname|SetOption(3|103|132)|IPAddress\d)$/;
const PIN_KEYS = ['Module', 'Template'];
const COORDINATE_TOLERANCE = 1e-4;

function changedKeys({ before, after }: Revision, hasHttp: boolean): string[] {
  const removed = Object.keys(before).filter((key) => after[key] === undefined);
  if (removed.length > 0) {
    throw badInput(
      `Tasmota cannot unset ${listed(removed, 5)}.`,
      'Set a value. `espctl device reset --config` resets all.',
    );
  }
  const keys = Object.keys(after).filter((key) => !isDeepStrictEqual(before[key], after[key]));
  for (const key of keys) {
    // Any other key could be a command such as `Reset`.
    if (!Object.hasOwn(before, key)) {
      throw badInput(
        `espctl cannot read ${key} back from this device.`,
        `Send it with: espctl device command ${key} VALUE`,
      );
    }
    if (BROKER_KEYS.test(key)) {
      const hint = 'Use: espctl adopt ADDRESS --broker URL --move, or --client-id TOPIC';
      throw badInput(`${key} is part of the device's place on its broker.`, hint);
    }
    if (!hasHttp && ROUTING_KEYS.test(key)) {
      throw onlyAtAddress(`${key} cannot be changed through the broker.`);
    }
  }
  // A template is applied by the module 0, so it comes first.
  return keys.sort((one, other) => Number(other === 'Template') - Number(one === 'Template'));
}

function hasValue(key: string, wanted: JsonObject, stored: JsonObject): boolean {
  if (!/^L(at|ong)itude$/.test(key)) return isDeepStrictEqual(wanted[key], stored[key]);
  return Math.abs(Number(wanted[key]) - Number(stored[key])) < COORDINATE_TOLERANCE;
}

export function open(context: DeviceContext): Config {
  const client = context.shared(clientOf);
  const hasHttp = context.device.routes.http !== undefined;
  let latest: JsonObject | undefined;

  async function read(signal: AbortSignal, known?: Status): Promise<JsonObject> {
    const status = known ?? (await client.status(signal));
    latest = await readSettings(client, status, (work) => context.step(signal, context.timeoutMs, work));
    return latest;
  }

  async function sendAndRestart(commands: string[], signal: AbortSignal): Promise<void> {
    const send = async (): Promise<void> => {
      for (const command of commands) await client.post(command, signal);
    };
    await throughRestart(client, context, send, signal);
    await context.checkIdentity({ again: true });
  }

  /** Reads the settings back, and records what they have changed about the device. */
  async function verify(keys: string[], wanted: JsonObject, signal: AbortSignal): Promise<void> {
    const status = await client.status(signal);
    const stored = await read(signal, status);
    const words = keys.some((key) => key.startsWith('StateText')) ? await client.readWords(signal) : client.words;
    const hasMoved = context.device.routes.mqtt && keys.some((key) => ROUTING_KEYS.test(key));
    const topics = hasMoved ? await client.topics(status, signal) : undefined;
    context.remember({ facts: { ...layoutFacts(status), words, ...(topics && { topics }) } });
    const ignored = keys.filter((key) => !hasValue(key, wanted, stored));
    if (ignored.length === 0) return;
    const reported = ignored.map((key) => `${key}=${JSON.stringify(stored[key])}`);
    throw new EspctlError('NOT_CONFIRMED', `The device reports ${listed(reported, 5)}.`, {
      hint: 'Tasmota ignores or corrects a value that it cannot use, and all of its texts share 699 bytes.',
    });
  }

  async function apply(revision: Revision): Promise<Action<{ restartRequired?: boolean }>> {
    const { before, after } = revision;
    const keys = changedKeys(revision, hasHttp);
    const restarts = (key: string): boolean =>
      causesRestart(key, String(after[key])) || (key === 'Template' && [before.Module, after.Module].includes(0));
    const commandsFor = (some: string[]): string[] => some.map((key) => commandFor(key, after[key] ?? ''));
    const plain = commandsFor(keys.filter((key) => !restarts(key)));
    const restarting = beforeOneRestart(commandsFor(keys.filter(restarts)));
    // With SaveData 0, only this command or a restart saves a change.
    if (after.SaveData === 0 && restarting.length === 0) plain.push('SaveData 0');
    const rewires = keys.some((key) => PIN_KEYS.includes(key));
    const effects: Effect[] = restarting.length > 0 ? [{ kind: 'restart' }] : [];
    return {
      sends: [...plain, ...restarting].map((command) => client.describe(command)),
      effects: [...effects, ...hazard(rewires ? `reassign the pins of ${context.device.name}` : undefined)],
      async perform(signal) {
        // Any reply will do, since the settings are read back.
        for (const command of plain) {
          await context.step(signal, context.timeoutMs, (step) => client.write(command, step, () => true));
        }
        if (restarting.length > 0) await sendAndRestart(restarting, signal);
        await verify(keys, after, signal);
        if (restarting.length > 0) return { ...confirmed({}), note: 'The device restarted to apply the change.' };
        return confirmed({ restartRequired: keys.some((key) => key.startsWith('IPAddress')) });
      },
    };
  }

  const broker: Stored = {
    async read(signal) {
      const { broker, port, username } = brokerOf(await client.status(signal));
      return broker === undefined ? {} : { broker, port, ...(username && { username }) };
    },
    async replace(settings) {
      const [broker, username, password] = [settings.broker, settings.username, settings.password].map(asString);
      if (username && !password) throw badInput(`The broker password of "${username}" is not known.`);
      const wanted = { broker, port: asNumber(settings.port) ?? 1883, username };
      const commands = beforeOneRestart(brokerCommands(wanted, password));
      return {
        sends: commands.map((command) => client.describe(command)),
        effects: [{ kind: 'restart' }],
        async perform(signal) {
          await sendAndRestart(commands, signal);
          if (hasSameBroker(brokerOf(await client.status(signal)), wanted)) return confirmed(wanted);
          throw new EspctlError('NOT_CONFIRMED', 'The device does not report the new broker.');
        },
      };
    },
  };

  return {
    read: (signal) => read(signal),
    async schema(signal) {
      const keys = Object.keys(latest ?? (await read(signal)));
      return { type: 'object', properties: Object.fromEntries(keys.map((key) => [key, schemaOfKey(key)])) };
    },
    apply,
    broker,
    hasFixedKeys: true,
    boardKeys: /^(Hostname|IPAddress\d|SetOption3)$/,
    // DHCP overwrites the gateway, the mask and the name servers.
    unsavedKeys: /^(Mqtt(Host|Port|User|Client)|Topic|IPAddress[2-9])$/,
    omitted: async () => (hasHttp ? [] : ['the settings dump with its timers and passwords, which needs an address']),
  };
}
