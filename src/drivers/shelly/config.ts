import { isDeepStrictEqual } from 'node:util';
import { hostPort } from '../../core/address.js';
import { EspctlError } from '../../core/errors.js';
import { asNumber, asString, isObject, type Json, type JsonObject } from '../../core/json.js';
import { confirmed, hazard, sent } from '../../core/outcome.js';
import { listed } from '../../core/text.js';
import type { Config, Stored } from '../capabilities/config.js';
import type { DeviceContext } from '../context.js';
import { SavedReply } from '../identity.js';
import { restartReport } from '../rejoin.js';
import { sendAll, textsOf } from './api.js';
import { readBroker } from './broker.js';
import { shellyOf } from './client.js';
import { joinBroker } from './configure-broker.js';
import { gen1Settings } from './gen1/settings.js';
import { gen2Settings } from './gen2/settings.js';
import { checkBoard } from './lifecycle.js';
import { changedSettings, keyOf, type Setting, valueAt } from './settings.js';

/** The settings that hold text even while they are null, so that the name `1` or `on` stays text. */
const TEXT = /^(name|ssid|user|server|client_id|topic_prefix|tz|timezone)$/;
const NULLABLE_TEXT = { type: ['string', 'null'] };
const PLAIN = { type: ['null', 'boolean', 'number', 'string', 'object'], additionalProperties: true };

/** The firmware has no schema. Nearly every plain setting can be null, whatever it holds now. */
function schemaOf(value: Json | undefined, path: string[], withPassword: string[]): JsonObject {
  if (Array.isArray(value)) return { type: 'array', items: value.length > 0 ? schemaOf(value[0], [], []) : {} };
  if (value === null) return TEXT.test(path.at(-1) ?? '') ? NULLABLE_TEXT : { ...PLAIN, additionalProperties: PLAIN };
  if (!isObject(value)) return { type: typeof value === 'boolean' ? 'boolean' : [typeof value, 'null'] };
  const properties = Object.entries(value).map(([name, part]) => [name, schemaOf(part, [...path, name], withPassword)]);
  if (withPassword.includes(path.join('.'))) properties.push(['pass', { type: 'string' }]);
  // The maker's apps keep whatever they like there.
  return {
    properties: Object.fromEntries(properties),
    ...(path.at(-1) === 'ui_data' && { additionalProperties: true }),
  };
}

function isStored({ path, value }: Setting, before: JsonObject, now: JsonObject): boolean {
  const stored = valueAt(now, path);
  // A cleared setting reads back as nothing, or as its default.
  if (value === null || value === '') return (stored ?? '') === '' || !isDeepStrictEqual(stored, valueAt(before, path));
  if (typeof value !== 'number' || typeof stored !== 'number') return isDeepStrictEqual(stored, value);
  return Math.fround(stored) === Math.fround(value) || Math.abs(stored - value) < 1e-4;
}

function storedBrokerOf(context: DeviceContext): Stored {
  const shelly = context.shared(shellyOf);
  const { api } = shelly;
  return {
    async read(signal) {
      const { usesTls: _, ...settings } = readBroker(await api.config(signal), context.device.routes.mqtt?.name);
      return settings.broker === undefined
        ? {}
        : Object.fromEntries(Object.entries(settings).filter(([, value]) => value));
    },

    async replace({ broker, port, username, password, clientId, topicPrefix }) {
      const [user = null, pass = null] = [username, password].map(asString);
      if (user && !pass) {
        throw new EspctlError('AUTH_REQUIRED', `The broker password of "${user}" is not known.`, {
          hint: 'The device never reports its password, so it has to be given again.',
        });
      }
      const server = hostPort(asString(broker) ?? '', asNumber(port));
      const names = {
        client_id: asString(clientId) ?? '',
        ...(api.gen !== 1 && { topic_prefix: asString(topicPrefix) }),
      };
      const settings = { enable: true, server, user, pass, ...names };
      return {
        sends: [api.setMqtt(settings).text, api.reboot().text],
        async perform(signal) {
          const isProven = await joinBroker(api, settings, (signal) => checkBoard(context, signal), context, signal);
          return restartReport(isProven, { broker, port, username, clientId, topicPrefix });
        },
      };
    },
  };
}

export function open(context: DeviceContext): Config {
  const { api } = context.shared(shellyOf);
  const settingsApi = api.gen === 1 ? gen1Settings(api) : gen2Settings(api);
  const { networkKeys, otherUnsavedKeys, withPassword } = settingsApi;
  const isNetwork = (setting: Setting): boolean => networkKeys.test(keyOf(setting));
  const unsavedKeys = new RegExp(`${networkKeys.source}|${otherUnsavedKeys.source}`);
  const justRead = new SavedReply<JsonObject>();
  return {
    hasFixedKeys: true,
    unsavedKeys,
    boardKeys: unsavedKeys,
    broker: storedBrokerOf(context),
    omitted: async () => ['the network settings', 'the passwords'],
    read: async (signal) => justRead.save(await settingsApi.read(signal)),
    schema: async (signal) => schemaOf(justRead.take() ?? (await settingsApi.read(signal)), [], withPassword),

    async apply({ before, after }) {
      const changed = changedSettings(before, after);
      // The network goes last, since the device may be gone after it.
      const settings = [...changed.filter((setting) => !isNetwork(setting)), ...changed.filter(isNetwork)];
      const calls = settingsApi.plan(settings);
      const movesNetwork = settings.some(isNetwork);
      return {
        sends: textsOf(calls),
        effects: hazard(
          movesNetwork ? `change how ${context.device.name} joins the network, which can cut it off` : undefined,
        ),
        async perform(signal) {
          const answers = await sendAll(calls, signal);
          const data = { restartRequired: settingsApi.needsRestart(settings, answers) };
          const now = await settingsApi.read(signal);
          const readable = settings.filter(({ path }) => path.at(-1) !== 'pass');
          const ignored = readable.filter((setting) => !isStored(setting, before, now)).map(keyOf);
          if (ignored.length > 0) {
            throw new EspctlError(
              'NOT_CONFIRMED',
              `The Shelly accepted the change, but did not store ${listed(ignored)}.`,
              {
                hint: 'It ignores a key that it does not know or that is read-only, and may adjust a value. See `espctl config get`.',
              },
            );
          }
          if (readable.length === settings.length) return confirmed(data);
          const due = data.restartRequired ? ' It applies after a restart.' : '';
          return sent(data, `The device accepted the password, but never reports one.${due}`);
        },
      };
    },
  };
}
