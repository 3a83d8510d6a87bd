import { badInput } from '../../../core/errors.js';
import { asArray, asObject, type JsonObject } from '../../../core/json.js';
import { groupBy, keyOf, type Setting, type SettingsApi, without } from '../settings.js';
import type { Gen1Api } from './api.js';
import { lightResourceOf } from './translate.js';

/** The lists in `/settings`. Each entry becomes a group such as `relay:0`, as on later devices. */
const CHANNELS = ['relay', 'roller', 'light', 'emeter', 'input', 'favorite'];
/** What `/settings` mixes in: live values, facts about the hardware, and secrets. */
const NOT_SETTINGS = new RegExp(
  `^(${[
    'device|fw|fw_mode|build_info|hwinfo|alt_modes|time|unixtime|actions|login|pin_code',
    'calibrated|pulse_mode_detected|pulse_mode_rebooted|cloud\\.connected|sntp\\.enabled|wifi_\\w+\\.key',
    '\\w+:\\d+\\.(ison|has_timer|overpower|is_valid)',
    'roller:\\d+\\.(state|power|safety_switch)',
    'light:\\d+\\.(red|green|blue|white|gain|temp|brightness|effect|night_mode)',
  ].join('|')})$`,
);
/** The groups that have a resource of their own under `/settings`. */
const RESOURCES = new Map([
  ['wifi_ap', 'ap'],
  ['wifi_sta', 'sta'],
  ['wifi_sta1', 'sta1'],
  ['cloud', 'cloud'],
  ['night_mode', 'night_mode'],
  ['warm_up', 'warm_up'],
]);
/** The settings that are written under another name than they are read. */
const PARAMETERS = new Map([
  ['gw', 'gateway'],
  ['mask', 'netmask'],
  ['pass', 'key'],
  ['button_type', 'btn_type'],
  ['coiot_enabled', 'coiot_enable'],
]);

function targetOf({ path }: Setting, lightResource: string): { resource: string; parameter: string } {
  const [group = '', second] = path;
  const [, channel = '', id] = /^([a-z]+):(\d+)$/.exec(group) ?? [];
  const target = (resource: string, depth: number): { resource: string; parameter: string } => {
    const name = path.slice(depth).join('_');
    return { resource: `/settings${resource}`, parameter: PARAMETERS.get(name) ?? name };
  };
  if (CHANNELS.includes(channel))
    return target(`/${{ light: lightResource, favorite: 'favorites' }[channel] ?? channel}/${id}`, 1);
  if (RESOURCES.has(group)) return target(`/${RESOURCES.get(group)}`, 1);
  if (/^ext_[a-z]+$/.test(group) && /^\d+$/.test(second ?? '')) return target(`/${group}/${second}`, 2);
  return target('', group === 'sensors' ? 1 : 0);
}

function settingsIn(reply: JsonObject): JsonObject {
  const groups = Object.entries(reply).flatMap(([name, value]) => {
    const channel = CHANNELS.find((channel) => name === `${channel}s`);
    // A bulb's mode is part of its look.
    if (name === 'mode' && asObject(asArray(reply.lights)[0]).temp !== undefined) return [];
    return channel ? asArray(value).map((entry, id) => [`${channel}:${id}`, entry]) : [[name, value]];
  });
  return without(Object.fromEntries(groups), NOT_SETTINGS);
}

export function gen1Settings(api: Gen1Api): SettingsApi {
  let lightResource = 'light';
  return {
    async read(signal) {
      const reply = await api.read('/settings', signal);
      lightResource = lightResourceOf(reply);
      return settingsIn(reply);
    },

    plan(settings) {
      const parameterOf = (setting: Setting): string => targetOf(setting, lightResource).parameter;
      if (settings.some((setting) => /^reset$/i.test(parameterOf(setting)))) {
        throw badInput('"reset" is not a setting: it erases the device.', 'Use `espctl device reset --factory`.');
      }
      if (settings.some((setting) => /^mode$/i.test(parameterOf(setting)))) {
        throw badInput(
          'The mode decides what the outputs drive, so it is not changed as a setting.',
          'If the wiring fits, use `espctl device command /settings mode=MODE`.',
        );
      }
      return groupBy(settings, (setting) => targetOf(setting, lightResource).resource).map(([resource, group]) =>
        api.call(resource, Object.fromEntries(group.map((setting) => [parameterOf(setting), setting.value]))),
      );
    },

    needsRestart: (settings) => settings.some((setting) => /^(mqtt|coiot|sntp)\./.test(keyOf(setting))),
    withPassword: ['mqtt', 'wifi_ap', 'wifi_sta', 'wifi_sta1'],
    networkKeys: /^wifi_(ap|sta1?)(\.|$)/,
    otherUnsavedKeys: /^(tz_utc_offset|tz_dst|sleep_mode|mqtt\.(enable|server|user|id|will_\w+))(\.|$)/,
  };
}
