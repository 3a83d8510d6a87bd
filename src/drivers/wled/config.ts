import { EspctlError } from '../../core/errors.js';
import { asNumber, asObject, asString, isObject, type Json, type JsonObject } from '../../core/json.js';
import { confirmed, hazard, sent } from '../../core/outcome.js';
import { listed } from '../../core/text.js';
import type { Config, Stored } from '../capabilities/config.js';
import type { DeviceContext } from '../context.js';
import { brokerSettingsIn, withBrokerSettings } from './broker-settings.js';
import type { WledClient } from './client.js';
import { wledOf } from './device.js';
import { changedKeys, flatten, isPassword, readSettings, writeSettings } from './settings.js';

const NEEDS_RESTART =
  /^(id\.mdns|(nw|eth|ap|wifi|um)\.|hw\.if\.|ota\.aota|if\.(mqtt\.|va\.alexa|sync\.(port|espnow)|live\.(port|mc|dmx\.uni)))/;
const JOINS_NETWORK = /^(nw\.ins|eth\.)/;
const PASSWORDS: [key: RegExp, name: string][] = [
  [/^nw\./, 'the WiFi password'],
  [/^ap\./, 'the access point password'],
  [/^ota\./, 'the OTA password'],
];

/** Drops the lengths of the passwords, which are not settings. */
function withoutLengths(value: Json | undefined): Json {
  if (Array.isArray(value)) return value.map(withoutLengths);
  if (!isObject(value)) return value ?? null;
  const entries = Object.entries(value).filter(([name]) => name !== 'pskl');
  return Object.fromEntries(entries.map(([name, part]) => [name, withoutLengths(part)]));
}

function storedBroker(client: WledClient): Stored {
  return {
    async read(signal) {
      const { broker, port, username, topic } = brokerSettingsIn(await readSettings(client, signal));
      return broker === undefined ? {} : { broker, port, clientId: topic, ...(username && { username }) };
    },
    replace: async (wanted) => ({
      sends: ['POST /json/cfg with if.mqtt'],
      async perform(signal) {
        const before = await readSettings(client, signal);
        const after = withBrokerSettings(before, {
          broker: asString(wanted.broker),
          port: asNumber(wanted.port) ?? 1883,
          username: asString(wanted.username),
          password: asString(wanted.password),
          topic: asString(wanted.clientId) ?? brokerSettingsIn(before).topic,
        });
        await writeSettings(client, before, after, signal);
        return confirmed(wanted);
      },
    }),
  };
}

/** While the OTA lock is set, WLED takes a change under `ota` only together with the OTA password. */
function withOtaPassword(before: JsonObject, after: JsonObject, password: string | undefined): JsonObject {
  const ota = asObject(after.ota);
  const isLocked = asObject(before.ota).lock === true && changedKeys(asObject(before.ota), ota).length > 0;
  if (!isLocked || ota.psk !== undefined) return after;
  if (password !== undefined) return { ...after, ota: { ...ota, psk: password } };
  throw new EspctlError('AUTH_REQUIRED', 'The OTA lock guards the settings under "ota".', {
    hint: 'Pass its password with --ota-password-file to `espctl device set`.',
  });
}

export function open(context: DeviceContext): Config {
  const { client } = context.shared(wledOf);
  let vid: Json | undefined;
  return {
    hasFixedKeys: true,
    boardKeys: /^(nw|eth|ap|wifi|id\.mdns|if\.mqtt\.cid)$/,
    unsavedKeys: /^(hw\.led\.total|if\.mqtt\.(en|broker|port|user|topics\.device))$/,
    broker: storedBroker(client),
    async read(signal) {
      const { rev: _format, vid: build, ...settings } = await readSettings(client, signal);
      vid = build;
      return asObject(withoutLengths(settings));
    },
    async omitted(signal) {
      const lengths = [...flatten(await readSettings(client, signal))].filter(([key]) => key.endsWith('.pskl'));
      const set = PASSWORDS.filter(([group]) => lengths.some(([key, length]) => length && group.test(key)));
      return [...set.map(([, name]) => name), 'any settings PIN'];
    },
    async apply({ before, after }) {
      const changed = changedKeys(before, after);
      const kept = flatten(after);
      // WLED replaces the entries of a list, but has a value for every other key.
      const unset = [...flatten(before).keys()].filter((key) => !kept.has(key) && !key.includes('['));
      if (unset.length > 0 || changed.length === 0) {
        throw new EspctlError('UNSUPPORTED', `WLED cannot remove ${listed(unset) || 'a setting'}.`, {
          hint: 'Give it another value instead.',
        });
      }
      const wanted = withOtaPassword(before, after, context.secrets.otaPassword);
      const joinsNetwork = changed.some((key) => JOINS_NETWORK.test(key));
      return {
        sends: [`POST /json/cfg with ${listed(changed)}`],
        effects: hazard(joinsNetwork ? `change how ${context.device.name} joins the network` : undefined),
        async perform(signal) {
          const others = await writeSettings(client, { vid, ...before }, { vid, ...wanted }, signal);
          if (others.length > 0) context.warn(`The device also changed ${listed(others)}.`);
          const data = { restartRequired: changed.some((key) => NEEDS_RESTART.test(key)) };
          if (!changed.some(isPassword)) return confirmed(data);
          return sent(data, 'WLED reports only the length of a password. It takes effect after a restart.');
        },
      };
    },
  };
}
