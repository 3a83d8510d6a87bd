import { badInput } from '../../../core/errors.js';
import { asObject, type JsonObject } from '../../../core/json.js';
import { groupBy, keyOf, type Setting, type SettingsApi, without } from '../settings.js';
import { type Gen2Api, namespaceOf } from './api.js';

const READ_ONLY = /^(\w+:\d+\.id|sys\.cfg_rev|sys\.device\.(mac|fw_id)|wifi\.\w+\.is_open)$/;

function withValue(document: JsonObject, [name = '', ...rest]: string[], value: Setting['value']): JsonObject {
  return { ...document, [name]: rest.length > 0 ? withValue(asObject(document[name]), rest, value) : value };
}

/** `Shelly.GetConfig`, written back one component a call. `SetConfig` merges, so only what changed is sent. */
export function gen2Settings(api: Gen2Api): SettingsApi {
  return {
    read: async (signal) => without(await api.config(signal), READ_ONLY),

    plan(settings) {
      if (settings.some((setting) => keyOf(setting) === 'sys.device.profile')) {
        throw badInput(
          'The profile decides whether the relays drive a motor, so it is not changed as a setting.',
          'If the wiring fits, use `espctl device command Shelly.SetProfile name=PROFILE`.',
        );
      }
      return groupBy(settings, ({ path: [key = ''] }) => key).map(([key, group]) => {
        const [type = '', id] = key.split(':');
        const config = group.reduce((all, { path, value }) => withValue(all, path.slice(1), value), {});
        return api.call(`${namespaceOf(type)}.SetConfig`, { id: id === undefined ? undefined : Number(id), config });
      });
    },

    needsRestart: (_settings, answers) => answers.some((answer) => asObject(answer).restart_required === true),
    withPassword: ['mqtt', 'wifi.ap', 'wifi.sta', 'wifi.sta1'],
    networkKeys: /^(wifi\.(ap|sta1?)|eth)(\.|$)/,
    // The backup has the scripts as files, and the broker in a section of its own.
    otherUnsavedKeys: /^(script:\d+|cloud\.server|mqtt\.(enable|server|user|client_id|topic_prefix|ssl_ca))(\.|$)/,
  };
}
