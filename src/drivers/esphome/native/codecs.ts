import { badInput } from '../../../core/errors.js';
import { asNumber, type Json, type JsonObject } from '../../../core/json.js';
import type { CommandValues } from '../../../protocols/esphome-api/entities.js';
import type { Scalar } from '../../../protocols/esphome-api/fields.js';
import type { EntityCommand, Reading } from '../../capabilities/entities.js';
import type { Codec } from '../transport.js';
import {
  CODE,
  choice,
  clockParts,
  DIRECTION,
  formatClock,
  fraction,
  MOTION,
  motionOf,
  ON_OFF,
  onOff,
  PERCENT,
  PRESS,
  percent,
  range,
  SWITCH,
  temperatureUnit,
  texts,
  updateOf,
  when,
} from '../vocabulary.js';
import { readLight } from './lights.js';

type NativeDialect = Codec<JsonObject, CommandValues>;

const scalar = (value: EntityCommand[string]): Scalar | undefined => (Array.isArray(value) ? undefined : value);
const isOn = (word: EntityCommand[string]): boolean | undefined => (word === undefined ? undefined : word === 'on');
const hasBit = (bits: Json | undefined, bit: number): boolean => (Number(bits) & bit) !== 0;
const readPlain = ({ state }: JsonObject): Reading => ({ value: state ?? null });
const readSwitch = ({ state }: JsonObject): Reading => ({ value: onOff(state) });
const writePlain = ({ value }: EntityCommand): CommandValues => ({ state: scalar(value) });

function rounded(value: Json | undefined, decimals: Json | undefined): number | null {
  const number = asNumber(value);
  // The count is a signed 32-bit number: -1 rounds to tens.
  const scale = 10 ** Math.min(Number(decimals) | 0, 20);
  return number === undefined ? null : Math.round(number * scale) / scale;
}

const moving: NativeDialect = {
  accepts: (is) => ({
    value: MOTION,
    position: when(is.supportsPosition, PERCENT),
    tilt: when(is.supportsTilt, PERCENT),
  }),
  read: (state, is) => ({
    value: motionOf(state.position, state.currentOperation),
    position: when(is.supportsPosition, percent(state.position)),
    tilt: when(is.supportsTilt, percent(state.tilt)),
  }),
  write: ({ value, position, tilt }) => ({
    stop: when(value === 'stop', true),
    position: fraction(position) ?? { open: 1, close: 0 }[String(value)],
    tilt: fraction(tilt),
  }),
};

const fan: NativeDialect = {
  accepts: (is) => ({
    value: SWITCH,
    speed: when(is.supportsSpeed, range(1, is.supportedSpeedCount, 1)),
    oscillating: when(is.supportsOscillation, ON_OFF),
    direction: when(is.supportsDirection, DIRECTION),
    preset: choice(is.supportedPresetModes),
  }),
  read: (state, is) => ({
    value: onOff(state.state),
    speed: when(is.supportsSpeed, state.speedLevel),
    oscillating: when(is.supportsOscillation, onOff(state.oscillating)),
    direction: when(is.supportsDirection, state.direction),
    preset: state.presetMode || undefined,
  }),
  write: ({ value, speed, oscillating, direction, preset }) => ({
    state: isOn(value),
    speedLevel: scalar(speed),
    oscillating: isOn(oscillating),
    direction: scalar(direction),
    presetMode: scalar(preset),
  }),
};

function targetsOf(state: JsonObject, hasOne: boolean, hasTwo: boolean): JsonObject {
  return {
    target: when(hasOne, asNumber(state.targetTemperature)),
    targetLow: when(hasTwo, asNumber(state.targetTemperatureLow)),
    targetHigh: when(hasTwo, asNumber(state.targetTemperatureHigh)),
  };
}

function writeTargets({ value, target, targetLow, targetHigh }: EntityCommand): CommandValues {
  return {
    mode: scalar(value),
    targetTemperature: scalar(target),
    targetTemperatureLow: scalar(targetLow),
    targetTemperatureHigh: scalar(targetHigh),
  };
}

const hasTwoTargets = (is: JsonObject): boolean =>
  Boolean(is.supportsTwoPointTargetTemperature || is.requiresTwoPointTargetTemperature);

const climate: NativeDialect = {
  accepts(is) {
    const temperature = range(is.visualMinTemperature, is.visualMaxTemperature, is.visualTargetTemperatureStep);
    return {
      value: choice(is.supportedModes),
      ...(hasTwoTargets(is) ? { targetLow: temperature, targetHigh: temperature } : { target: temperature }),
      targetHumidity: when(is.supportsTargetHumidity, range(is.visualMinHumidity, is.visualMaxHumidity, 1)),
      fanMode: choice(is.supportedFanModes, is.supportedCustomFanModes),
      swingMode: choice(is.supportedSwingModes),
      preset: choice(is.supportedPresets, is.supportedCustomPresets),
    };
  },
  read: (state, is) => ({
    value: state.mode ?? null,
    temperature: when(is.supportsCurrentTemperature, asNumber(state.currentTemperature)),
    humidity: when(is.supportsCurrentHumidity, asNumber(state.currentHumidity)),
    ...targetsOf(state, !hasTwoTargets(is), hasTwoTargets(is)),
    temperatureUnit: temperatureUnit(is.temperatureUnit),
    targetHumidity: when(is.supportsTargetHumidity, asNumber(state.targetHumidity)),
    action: when(is.supportsAction, state.action),
    fanMode: state.customFanMode || when(choice(is.supportedFanModes), state.fanMode),
    swingMode: when(choice(is.supportedSwingModes), state.swingMode),
    preset: state.customPreset || when(choice(is.supportedPresets), state.preset),
  }),
  write: (command, is) => {
    const isCustom = (word: unknown, customs: Json | undefined): boolean => texts(customs).includes(String(word));
    const { fanMode, swingMode, preset, targetHumidity } = command;
    return {
      ...writeTargets(command),
      targetHumidity: scalar(targetHumidity),
      [isCustom(fanMode, is.supportedCustomFanModes) ? 'customFanMode' : 'fanMode']: scalar(fanMode),
      swingMode: scalar(swingMode),
      [isCustom(preset, is.supportedCustomPresets) ? 'customPreset' : 'preset']: scalar(preset),
    };
  },
};

const HEATER_FEATURES = { target: 2, away: 8, power: 16, twoTargets: 32 };
const heaterHas = (is: JsonObject, feature: keyof typeof HEATER_FEATURES): boolean =>
  hasBit(is.supportedFeatures, HEATER_FEATURES[feature]);

const waterHeater: NativeDialect = {
  accepts(is) {
    const temperature = range(is.minTemperature, is.maxTemperature, is.targetTemperatureStep);
    return {
      value: choice(is.supportedModes),
      target: when(heaterHas(is, 'target'), temperature),
      ...when(heaterHas(is, 'twoTargets'), { targetLow: temperature, targetHigh: temperature }),
      away: when(heaterHas(is, 'away'), ON_OFF),
      power: when(heaterHas(is, 'power'), ON_OFF),
    };
  },
  read: (state, is) => ({
    value: state.mode ?? null,
    temperature: asNumber(state.currentTemperature),
    ...targetsOf(state, heaterHas(is, 'target'), heaterHas(is, 'twoTargets')),
    temperatureUnit: temperatureUnit(is.temperatureUnit),
    away: when(heaterHas(is, 'away'), onOff(state.awayState)),
    power: when(heaterHas(is, 'power'), onOff(state.onState)),
  }),
  write: (command) => ({ ...writeTargets(command), awayState: isOn(command.away), onState: isOn(command.power) }),
};

const ALARM_FEATURES = { arm_home: 1, arm_away: 2, arm_night: 4, trigger: 8, arm_custom_bypass: 16, arm_vacation: 32 };

const writeWithCode = ({ value, code }: EntityCommand): CommandValues => ({
  command: scalar(value),
  code: scalar(code),
});

function clock(domain: 'date' | 'time'): NativeDialect {
  return {
    accepts: () => ({ value: { type: domain } }),
    read: (state) => ({ value: formatClock(domain, state) }),
    write: ({ value }) => clockParts(domain, value),
  };
}

function localClock(epochSeconds: number): string {
  const moment = new Date(epochSeconds * 1000);
  const shifted = new Date(moment.getTime() - moment.getTimezoneOffset() * 60_000);
  return shifted.toISOString().slice(0, 19).replace('T', ' ');
}

/** This route alone carries a moment rather than what a clock shows. It is shown in this machine's time zone. */
const datetime: NativeDialect = {
  accepts: () => ({ value: { type: 'datetime' } }),
  read: ({ epochSeconds }) => ({ value: localClock(Number(epochSeconds)) }),
  write({ value }) {
    const epochSeconds = new Date(String(value).replace(' ', 'T')).getTime() / 1000;
    if (epochSeconds < 0 || epochSeconds >= 2 ** 32) {
      throw badInput(`The native API cannot carry ${value}.`, 'It counts from 1970 to February 2106, in UTC.');
    }
    if (localClock(epochSeconds) === value) return { epochSeconds };
    throw badInput(`There is no ${value} in this machine's time zone.`, 'The clocks go forward then.');
  },
};

export const CODECS: Record<string, NativeDialect> = {
  sensor: { read: ({ state }, is) => ({ value: rounded(state, is.accuracyDecimals) }) },
  binary_sensor: { read: readSwitch },
  text_sensor: { read: readPlain },
  media_player: { read: ({ state, volume }) => ({ value: state ?? null, volume: percent(volume) }) },
  event: { read: ({ eventType }) => ({ value: eventType ?? null }) },
  button: { accepts: () => ({ value: PRESS }), write: () => ({}) },
  switch: { accepts: () => ({ value: SWITCH }), read: readSwitch, write: ({ value }) => ({ state: isOn(value) }) },
  light: { accepts: () => ({ value: SWITCH }), read: readLight },
  number: {
    accepts: (is) => ({ value: range(is.minValue, is.maxValue, is.step) }),
    read: ({ state }) => ({ value: asNumber(state) ?? null }),
    write: writePlain,
  },
  select: { accepts: (is) => ({ value: choice(is.options) }), read: readPlain, write: writePlain },
  text: {
    accepts: ({ minLength, maxLength, mode }) => ({
      value: {
        type: 'text',
        minLength: asNumber(minLength),
        maxLength: asNumber(maxLength),
        secret: mode === 'password',
      },
    }),
    read: readPlain,
    write: writePlain,
  },
  cover: moving,
  valve: moving,
  fan,
  climate,
  water_heater: waterHeater,
  lock: {
    accepts: (is) => ({
      value: choice(['lock', 'unlock'], when(is.supportsOpen, ['open'])),
      code: when(is.requiresCode, CODE),
    }),
    read: ({ state }) => ({ value: state === 'none' ? null : (state ?? null) }),
    write: writeWithCode,
  },
  alarm_control_panel: {
    accepts(is) {
      const offered = Object.entries(ALARM_FEATURES).filter(([, bit]) => hasBit(is.supportedFeatures, bit));
      return { value: choice(['disarm', ...offered.map(([word]) => word)]), code: CODE };
    },
    read: readPlain,
    write: writeWithCode,
  },
  date: clock('date'),
  time: clock('time'),
  datetime,
  update: {
    accepts: () => ({ value: choice(['install', 'check']) }),
    read: (state) => updateOf(state.currentVersion, state.latestVersion, Boolean(state.inProgress)),
    write: ({ value }) => ({ command: value === 'install' ? 'update' : 'check' }),
  },
};
