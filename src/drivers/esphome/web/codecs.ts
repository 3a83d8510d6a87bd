import { asNumber, asString, type Json, type JsonObject } from '../../../core/json.js';
import type { EntityCommand, Reading } from '../../capabilities/entities.js';
import { COLOR_MODES, type ColorMode, type LightChange } from '../../capabilities/light.js';
import { effectName } from '../color-modes.js';
import { isModeless, readLightJson, toByte, toMireds, toSeconds } from '../light-json.js';
import type { Codec, LightTraits } from '../transport.js';
import {
  CODE,
  choice,
  fraction,
  lower,
  MOTION,
  motionOf,
  ON_OFF,
  onOff,
  PERCENT,
  percent,
  range,
  SWITCH,
  temperatureUnit,
  texts,
  updateOf,
  when,
} from '../vocabulary.js';

/** The last part of the path, and the query. */
export type WebCommand = [action: string, query?: Record<string, unknown>];

type WebCodec = Codec<JsonObject, WebCommand>;

const PASSWORD_MODE = 1;

const readState = ({ state }: JsonObject): Reading => ({ value: lower(state) ?? null });
const readValue = ({ value }: JsonObject): Reading => ({ value: value ?? null });
const setValue = ({ value }: EntityCommand): WebCommand => ['set', { value }];
const callValue = ({ value, code }: EntityCommand): WebCommand => [String(value), { code }];
const lowered = (list: Json | undefined): string[] => texts(list).map((word) => word.toLowerCase());

/** A sensor's state is its value, rounded as the YAML asks, and its unit: `21.5 °C`. */
function splitState(json: JsonObject): [value: string, unit: string | undefined] {
  const [value = '', ...unit] = (asString(json.state) ?? '').split(' ');
  return [value, unit.join(' ') || undefined];
}

export function unitOf(domain: string, json: JsonObject): string | undefined {
  return asString(json.uom) ?? when(domain === 'sensor' || domain === 'number', splitState(json)[1]);
}

export function isPassword(domain: string, json: JsonObject): boolean {
  return domain === 'text' && (json.mode === PASSWORD_MODE || json.state === '********');
}

const moving: WebCodec = {
  accepts: (listing) => ({
    value: MOTION,
    position: when('position' in listing, PERCENT),
    tilt: when('tilt' in listing, PERCENT),
  }),
  read: ({ value, current_operation, position, tilt }) => ({
    value: motionOf(value, current_operation),
    position: percent(position),
    tilt: percent(tilt),
  }),
  write: ({ value, position, tilt }) => [
    String(value ?? 'set'),
    { position: fraction(position), tilt: fraction(tilt) },
  ],
};

function targetControls(listing: JsonObject): ReturnType<NonNullable<WebCodec['accepts']>> {
  const temperature = range(listing.min_temp, listing.max_temp, listing.step);
  const targets =
    'target_temperature_low' in listing ? { targetLow: temperature, targetHigh: temperature } : { target: temperature };
  return { value: choice(lowered(listing.modes)), ...targets };
}

function readTargets(json: JsonObject, listing: JsonObject): JsonObject {
  return {
    temperature: asNumber(json.current_temperature),
    target: asNumber(json.target_temperature),
    targetLow: asNumber(json.target_temperature_low),
    targetHigh: asNumber(json.target_temperature_high),
    temperatureUnit: temperatureUnit(listing.temperature_unit),
  };
}

function writeTargets({ value, target, targetLow, targetHigh }: EntityCommand): Record<string, unknown> {
  return {
    mode: asString(value)?.toUpperCase(),
    target_temperature: target,
    target_temperature_low: targetLow,
    target_temperature_high: targetHigh,
  };
}

const climate: WebCodec = {
  accepts: (listing) => ({
    ...targetControls(listing),
    fanMode: choice(lowered(listing.fan_modes), listing.custom_fan_modes),
    swingMode: choice(lowered(listing.swing_modes)),
    preset: choice(lowered(listing.presets), listing.custom_presets),
  }),
  read: (json, listing) => ({
    value: lower(json.mode) ?? null,
    ...readTargets(json, listing),
    humidity: asNumber(json.current_humidity),
    action: lower(json.action),
    fanMode: json.custom_fan_mode ?? lower(json.fan_mode),
    swingMode: lower(json.swing_mode),
    preset: json.custom_preset ?? lower(json.preset),
  }),
  write: (command) => [
    'set',
    { ...writeTargets(command), fan_mode: command.fanMode, swing_mode: command.swingMode, preset: command.preset },
  ],
};

const waterHeater: WebCodec = {
  accepts: (listing) => ({
    ...targetControls(listing),
    away: when('away' in listing, ON_OFF),
    power: when('is_on' in listing, ON_OFF),
  }),
  read: (json, listing) => ({
    value: lower(json.state) ?? null,
    ...readTargets(json, listing),
    away: when('away' in json, onOff(json.away)),
    power: when('is_on' in json, onOff(json.is_on)),
  }),
  write: (command) => ['set', { ...writeTargets(command), away: command.away, is_on: command.power }],
};

const plain: WebCodec = { read: readValue, write: setValue };

export const CODECS: Record<string, WebCodec> = {
  sensor: { read: (json) => ({ value: asNumber(splitState(json)[0]) ?? null }) },
  binary_sensor: { read: readState },
  text_sensor: { read: readValue },
  event: { read: ({ event_type }) => ({ value: event_type ?? null }) },
  button: { write: callValue },
  switch: { read: readState, write: ({ value }) => [`turn_${value}`] },
  light: { read: readLightJson },
  number: {
    accepts: (listing) => ({ value: range(listing.min_value, listing.max_value, listing.step) }),
    read: ({ value }) => ({ value: asNumber(value) ?? null }),
    write: setValue,
  },
  select: {
    accepts: (listing) => ({ value: choice(listing.option) }),
    read: readValue,
    write: ({ value }) => ['set', { option: value }],
  },
  text: {
    accepts: (listing) => ({
      value: {
        type: 'text',
        minLength: asNumber(listing.min_length),
        maxLength: asNumber(listing.max_length),
        secret: isPassword('text', listing),
      },
    }),
    read: readValue,
    write: setValue,
  },
  cover: moving,
  valve: moving,
  fan: {
    accepts: (listing) => ({
      value: SWITCH,
      speed: when('speed_level' in listing, range(1, listing.speed_count, 1)),
      oscillating: when('oscillation' in listing, ON_OFF),
    }),
    read: (json) => ({
      ...readState(json),
      speed: asNumber(json.speed_level),
      oscillating: when('oscillation' in json, onOff(json.oscillation)),
    }),
    write: ({ value, speed, oscillating }) => [`turn_${value}`, { speed_level: speed, oscillation: oscillating }],
  },
  climate,
  water_heater: waterHeater,
  lock: { accepts: () => ({ value: choice(['lock', 'unlock', 'open']) }), read: readState, write: callValue },
  alarm_control_panel: {
    accepts: () => ({ value: choice(['disarm', 'arm_home', 'arm_away', 'arm_night', 'arm_vacation']), code: CODE }),
    read: readState,
    write: callValue,
  },
  date: plain,
  time: plain,
  datetime: plain,
  update: {
    accepts: () => ({ value: choice(['install']) }),
    read: (json, listing) =>
      updateOf(json.current_version ?? listing.current_version, json.value, json.state === 'INSTALLING'),
    write: callValue,
  },
};

/** The modes that ESPHome's platforms combine in one light. Any other mode comes alone. */
const MODE_PAIRS: ColorMode[][] = [
  ['rgb', 'white'],
  ['rgb', 'color_temp'],
  ['rgb', 'cwww'],
  ['rgbct', 'color_temp'],
];

/** The web server reports only the mode that a light is in. `white` is the one mode that never comes alone. */
export function lightTraits(json: JsonObject): LightTraits {
  const effects = texts(json.effects).filter((effect) => effect !== 'None');
  if (isModeless(json)) return { colorModes: [...new Set(MODE_PAIRS.flat())], effects };
  const mode = COLOR_MODES.find((name) => name === json.color_mode) ?? ('brightness' in json ? 'brightness' : 'onoff');
  const partners = MODE_PAIRS.flatMap((pair) => (pair.includes(mode) ? pair.filter((other) => other !== mode) : []));
  if (mode === 'white') return { colorModes: [mode, ...partners], effects };
  return { colorModes: [mode], unsureModes: partners, effects };
}

export function writeLight(change: LightChange): WebCommand {
  return [
    `turn_${change.state}`,
    {
      brightness: toByte(change.brightness),
      ...change.color,
      white_value: toByte(change.white),
      color_temp: toMireds(change.kelvin),
      transition: toSeconds(change.transitionMs),
      flash: toSeconds(change.flashMs),
      effect: effectName(change.effect),
    },
  ];
}
