import { asNumber, asObject, asString, type JsonObject, tryParseJson } from '../../../core/json.js';
import type { EntityCommand, Reading } from '../../capabilities/entities.js';
import type { ColorMode, LightChange, LightState } from '../../capabilities/light.js';
import { effectName, isColorMode } from '../color-modes.js';
import { readLightJson, toByte, toMireds, toSeconds } from '../light-json.js';
import { type Codec, compact, type LightTraits, NO_READING } from '../transport.js';
import {
  type ClockDomain,
  CODE,
  choice,
  clockParts,
  DIRECTION,
  formatClock,
  lower,
  MOTION,
  ON_OFF,
  PERCENT,
  range,
  SWITCH,
  temperatureUnit,
  texts,
  updateOf,
  when,
} from '../vocabulary.js';

/** Payloads, by the key under which the discovery document names their topic. */
export type Channels = Record<string, string | undefined>;
export type Payloads = Record<string, unknown>;

type MqttCodec = Codec<Channels, Payloads>;

const jsonOf = (text: string | undefined): JsonObject => asObject(tryParseJson(text ?? ''));
const upper = (word: unknown): string | undefined => asString(word)?.toUpperCase();
const readWord = ({ stat_t }: Channels): Reading => ({ value: lower(stat_t) ?? null });
const readText = ({ stat_t }: Channels): Reading => ({ value: stat_t ?? null });
const writeWord = ({ value }: EntityCommand): Payloads => ({ cmd_t: upper(value) });
const writeText = ({ value }: EntityCommand): Payloads => ({ cmd_t: value });

/** Only a numeric sensor has any of these in its discovery message. */
const NUMERIC_KEYS = ['unit_of_meas', 'stat_cla', 'sug_dsp_prc', 'suggested_display_precision'];

/** MQTT calls a text sensor a `sensor` too, so `1.10` may be a measurement or a version. */
function readSensor({ stat_t = 'nan' }: Channels, config: JsonObject): Reading {
  if (/^(nan|None)$/.test(stat_t)) return NO_READING;
  if (!/^-?(0|[1-9]\d*)(\.\d+)?$/.test(stat_t)) return { value: stat_t };
  const value = Number(stat_t);
  if (String(value) === stat_t || NUMERIC_KEYS.some((key) => key in config)) return { value };
  // Without discovery nothing shows which it is, so the reading has both.
  return config.isImplied ? { value, text: stat_t } : { value: stat_t };
}

const moving: MqttCodec = {
  accepts: (listing) => ({
    value: when(listing.cmd_t, MOTION),
    position: when(listing.set_pos_t, PERCENT),
    tilt: when(listing.tilt_cmd_t, PERCENT),
  }),
  read(state) {
    // A cover can be set to report everything as one JSON document.
    const json = jsonOf(state.stat_t);
    return {
      value: lower(json.state ?? state.stat_t) ?? null,
      position: asNumber(json.position ?? state.pos_t),
      tilt: asNumber(json.tilt ?? state.tilt_status_t),
    };
  },
  write: ({ value, position, tilt }) => ({ cmd_t: upper(value), set_pos_t: position, tilt_cmd_t: tilt }),
};

const fan: MqttCodec = {
  accepts: (listing) => ({
    value: SWITCH,
    speed: when(listing.pct_cmd_t, range(1, listing.spd_rng_max, 1)),
    oscillating: when(listing.osc_cmd_t, ON_OFF),
    direction: when(listing.dir_cmd_t, DIRECTION),
  }),
  read: (state) => ({
    ...readWord(state),
    speed: asNumber(state.pct_stat_t),
    oscillating: state.osc_stat_t?.replace('oscillate_', ''),
    direction: state.dir_stat_t,
  }),
  write: ({ value, speed, oscillating, direction }) => ({
    pct_cmd_t: speed,
    osc_cmd_t: oscillating && `oscillate_${oscillating}`,
    dir_cmd_t: direction,
    cmd_t: upper(value),
  }),
};

const climate: MqttCodec = {
  accepts(listing) {
    const temperature = range(listing.min_temp, listing.max_temp, listing.temp_step);
    return {
      value: choice(listing.modes),
      target: when(listing.temp_cmd_t, temperature),
      targetLow: when(listing.temp_lo_cmd_t, temperature),
      targetHigh: when(listing.temp_hi_cmd_t, temperature),
      targetHumidity: when(listing.hum_cmd_t, range(listing.min_hum, listing.max_hum, 1)),
      fanMode: choice(listing.fan_modes),
      swingMode: choice(listing.swing_modes),
      preset: choice(listing.pr_modes),
    };
  },
  read: (state, listing) => ({
    value: state.mode_stat_t ?? null,
    temperature: asNumber(state.curr_temp_t),
    humidity: asNumber(state.curr_hum_t),
    target: asNumber(state.temp_stat_t),
    targetLow: asNumber(state.temp_lo_stat_t),
    targetHigh: asNumber(state.temp_hi_stat_t),
    temperatureUnit: temperatureUnit(listing.temp_unit),
    targetHumidity: asNumber(state.hum_stat_t),
    action: state.act_t,
    fanMode: state.fan_mode_stat_t || undefined,
    swingMode: state.swing_mode_stat_t,
    preset: state.pr_mode_stat_t || undefined,
  }),
  write: (command) => ({
    mode_cmd_t: command.value,
    pr_mode_cmd_t: command.preset,
    temp_cmd_t: command.target,
    temp_lo_cmd_t: command.targetLow,
    temp_hi_cmd_t: command.targetHigh,
    hum_cmd_t: command.targetHumidity,
    fan_mode_cmd_t: command.fanMode,
    swing_mode_cmd_t: command.swingMode,
  }),
};

function clock(type: ClockDomain): MqttCodec {
  return {
    read: ({ stat_t }) => (stat_t ? { value: formatClock(type, jsonOf(stat_t)) } : NO_READING),
    write: ({ value }) => ({ cmd_t: clockParts(type, value) }),
  };
}

export const CODECS: Record<string, MqttCodec> = {
  sensor: { read: readSensor },
  binary_sensor: {
    read: (state, listing) =>
      listing.pl_on ? { value: state.stat_t === listing.pl_on ? 'on' : 'off' } : readWord(state),
  },
  event: { read: ({ stat_t }) => ({ value: jsonOf(stat_t).event_type ?? null }) },
  button: { write: writeWord },
  switch: { read: readWord, write: writeWord },
  light: { read: ({ stat_t }) => readLightJson(jsonOf(stat_t)) },
  number: {
    accepts: (listing) => ({ value: range(listing.min, listing.max, listing.step) }),
    read: ({ stat_t }) => ({ value: asNumber(stat_t) ?? null }),
    write: writeText,
  },
  select: {
    accepts: (listing) => ({ value: choice(listing.ops) ?? { type: 'text' } }),
    read: readText,
    write: writeText,
  },
  text: {
    accepts: (listing) => ({ value: { type: 'text', secret: listing.mode === 'password' } }),
    read: readText,
    write: writeText,
  },
  cover: moving,
  valve: moving,
  fan,
  climate,
  lock: {
    accepts: (listing) => ({ value: choice(['lock', 'unlock'], when(listing.pl_open, ['open'])) }),
    read: readWord,
    write: writeWord,
  },
  alarm_control_panel: {
    accepts: (listing) => ({ value: choice(['disarm'], listing.sup_feat ?? ['arm_home', 'arm_away']), code: CODE }),
    read: readWord,
    write({ value, code }) {
      const state = value === 'trigger' ? 'TRIGGERED' : upper(value);
      return { cmd_t: code === undefined ? state : { state, code } };
    },
  },
  date: clock('date'),
  time: clock('time'),
  datetime: clock('datetime'),
  update: {
    accepts: () => ({ value: choice(['install']) }),
    read: ({ stat_t }) => updateOf(jsonOf(stat_t).installed_version, jsonOf(stat_t).latest_version, false),
    write: writeWord,
  },
};

/** Home Assistant has no word for these two modes, so they are announced as their neighbours. */
const ANNOUNCED_AS: Partial<Record<ColorMode, ColorMode>> = { cwww: 'color_temp', rgbct: 'rgbw' };

export function lightTraits(config: JsonObject, { stat_t }: Channels): LightTraits {
  const announced = texts(config.sup_color_modes ?? config.sup_clrm).filter(isColorMode);
  const current = [jsonOf(stat_t).color_mode].filter(isColorMode);
  const others = announced.filter((mode) => !current.some((known) => mode === known || mode === ANNOUNCED_AS[known]));
  const [min, max] = [config.min_mirs, config.max_mirs].map(asNumber);
  return {
    colorModes: [...current, ...others],
    effects: texts(config.fx_list).filter((effect) => effect !== 'None'),
    miredRange: min && max ? [min, max] : undefined,
  };
}

/** The colour's own brightness travels as its largest channel, and a warm white needs the cold one beside it. */
function colorOf(change: LightChange, before: LightState): JsonObject {
  const hue = change.color ?? when(change.colorBrightness !== undefined, before.color ?? { r: 255, g: 255, b: 255 });
  const scale = (change.colorBrightness ?? (before.colorBrightness || 100)) / 100;
  const channels = Object.entries(hue ?? {}).map(([name, value]) => [name, Math.round(value * scale)]);
  const { coldWhite = before.coldWhite ?? 0, warmWhite = before.warmWhite ?? 0 } = change;
  const hasWhites = change.coldWhite !== undefined || change.warmWhite !== undefined;
  const whites = hasWhites ? { c: toByte(coldWhite), w: toByte(warmWhite) } : { w: toByte(change.white) };
  return compact({ ...Object.fromEntries(channels), ...whites });
}

export function writeLight(change: LightChange, before: LightState): Payloads {
  const color = colorOf(change, before);
  const command = {
    state: upper(change.state),
    brightness: toByte(change.brightness),
    color: when(Object.keys(color).length > 0, color),
    color_temp: toMireds(change.kelvin),
    transition: toSeconds(change.transitionMs),
    flash: toSeconds(change.flashMs),
    effect: effectName(change.effect),
  };
  return { cmd_t: command };
}
