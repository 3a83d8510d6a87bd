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
  percent,
  range,
  SWITCH,
  temperatureUnit,
  texts,
  updateOf,
  when,
} from '../vocabulary.js';
import { readLight } from './lights.js';

type NativeCodec = Codec<JsonObject, CommandValues>;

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

const moving: NativeCodec = {
  accepts: (listing) => ({
    value: MOTION,
    position: when(listing.supportsPosition, PERCENT),
    tilt: when(listing.supportsTilt, PERCENT),
  }),
  read: (state, listing) => ({
    value: motionOf(state.position, state.currentOperation),
    position: when(listing.supportsPosition, percent(state.position)),
    tilt: when(listing.supportsTilt, percent(state.tilt)),
  }),
  write: ({ value, position, tilt }) => ({
    stop: when(value === 'stop', true),
    position: fraction(position) ?? { open: 1, close: 0 }[String(value)],
    tilt: fraction(tilt),
  }),
};

const fan: NativeCodec = {
  accepts: (listing) => ({
    value: SWITCH,
    speed: when(listing.supportsSpeed, range(1, listing.supportedSpeedCount, 1)),
    oscillating: when(listing.supportsOscillation, ON_OFF),
    direction: when(listing.supportsDirection, DIRECTION),
    preset: choice(listing.supportedPresetModes),
  }),
  read: (state, listing) => ({
    value: onOff(state.state),
    speed: when(listing.supportsSpeed, state.speedLevel),
    oscillating: when(listing.supportsOscillation, onOff(state.oscillating)),
    direction: when(listing.supportsDirection, state.direction),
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

const hasTwoTargets = (listing: JsonObject): boolean =>
  Boolean(listing.supportsTwoPointTargetTemperature || listing.requiresTwoPointTargetTemperature);

const climate: NativeCodec = {
  accepts(listing) {
    const temperature = range(
      listing.visualMinTemperature,
      listing.visualMaxTemperature,
      listing.visualTargetTemperatureStep,
    );
    return {
      value: choice(listing.supportedModes),
      ...(hasTwoTargets(listing) ? { targetLow: temperature, targetHigh: temperature } : { target: temperature }),
      targetHumidity: when(
        listing.supportsTargetHumidity,
        range(listing.visualMinHumidity, listing.visualMaxHumidity, 1),
      ),
      fanMode: choice(listing.supportedFanModes, listing.supportedCustomFanModes),
      swingMode: choice(listing.supportedSwingModes),
      preset: choice(listing.supportedPresets, listing.supportedCustomPresets),
    };
  },
  read: (state, listing) => ({
    value: state.mode ?? null,
    temperature: when(listing.supportsCurrentTemperature, asNumber(state.currentTemperature)),
    humidity: when(listing.supportsCurrentHumidity, asNumber(state.currentHumidity)),
    ...targetsOf(state, !hasTwoTargets(listing), hasTwoTargets(listing)),
    temperatureUnit: temperatureUnit(listing.temperatureUnit),
    targetHumidity: when(listing.supportsTargetHumidity, asNumber(state.targetHumidity)),
    action: when(listing.supportsAction, state.action),
    fanMode: state.customFanMode || when(choice(listing.supportedFanModes), state.fanMode),
    swingMode: when(choice(listing.supportedSwingModes), state.swingMode),
    preset: state.customPreset || when(choice(listing.supportedPresets), state.preset),
  }),
  write: (command, listing) => {
    const isCustom = (word: unknown, customs: Json | undefined): boolean => texts(customs).includes(String(word));
    const { fanMode, swingMode, preset, targetHumidity } = command;
    return {
      ...writeTargets(command),
      targetHumidity: scalar(targetHumidity),
      [isCustom(fanMode, listing.supportedCustomFanModes) ? 'customFanMode' : 'fanMode']: scalar(fanMode),
      swingMode: scalar(swingMode),
      [isCustom(preset, listing.supportedCustomPresets) ? 'customPreset' : 'preset']: scalar(preset),
    };
  },
};

const HEATER_FEATURES = { target: 2, away: 8, power: 16, twoTargets: 32 };
const heaterHas = (listing: JsonObject, feature: keyof typeof HEATER_FEATURES): boolean =>
  hasBit(listing.supportedFeatures, HEATER_FEATURES[feature]);

const waterHeater: NativeCodec = {
  accepts(listing) {
    const temperature = range(listing.minTemperature, listing.maxTemperature, listing.targetTemperatureStep);
    return {
      value: choice(listing.supportedModes),
      target: when(heaterHas(listing, 'target'), temperature),
      ...when(heaterHas(listing, 'twoTargets'), { targetLow: temperature, targetHigh: temperature }),
      away: when(heaterHas(listing, 'away'), ON_OFF),
      power: when(heaterHas(listing, 'power'), ON_OFF),
    };
  },
  read: (state, listing) => ({
    value: state.mode ?? null,
    temperature: asNumber(state.currentTemperature),
    ...targetsOf(state, heaterHas(listing, 'target'), heaterHas(listing, 'twoTargets')),
    temperatureUnit: temperatureUnit(listing.temperatureUnit),
    away: when(heaterHas(listing, 'away'), onOff(state.awayState)),
    power: when(heaterHas(listing, 'power'), onOff(state.onState)),
  }),
  write: (command) => ({ ...writeTargets(command), awayState: isOn(command.away), onState: isOn(command.power) }),
};

const ALARM_FEATURES = { arm_home: 1, arm_away: 2, arm_night: 4, trigger: 8, arm_custom_bypass: 16, arm_vacation: 32 };

const writeWithCode = ({ value, code }: EntityCommand): CommandValues => ({
  command: scalar(value),
  code: scalar(code),
});

function clock(domain: 'date' | 'time'): NativeCodec {
  return {
    read: (state) => ({ value: formatClock(domain, state) }),
    write: ({ value }) => clockParts(domain, value),
  };
}

function localClock(epochSeconds: number): string {
  const moment = new Date(epochSeconds * 1000);
  const shifted = new Date(moment.getTime() - moment.getTimezoneOffset() * 60_000);
  return shifted.toISOString().slice(0, 19).replace('T', ' ');
}

/** Only this route carries a timestamp instead of wall-clock time. It is shown in this machine's time zone. */
const datetime: NativeCodec = {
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

export const CODECS: Record<string, NativeCodec> = {
  sensor: { read: ({ state }, listing) => ({ value: rounded(state, listing.accuracyDecimals) }) },
  binary_sensor: { read: readSwitch },
  text_sensor: { read: readPlain },
  media_player: { read: ({ state, volume }) => ({ value: state ?? null, volume: percent(volume) }) },
  event: { read: ({ eventType }) => ({ value: eventType ?? null }) },
  button: { write: () => ({}) },
  switch: { read: readSwitch, write: ({ value }) => ({ state: isOn(value) }) },
  light: { read: readLight },
  number: {
    accepts: (listing) => ({ value: range(listing.minValue, listing.maxValue, listing.step) }),
    read: ({ state }) => ({ value: asNumber(state) ?? null }),
    write: writePlain,
  },
  select: { accepts: (listing) => ({ value: choice(listing.options) }), read: readPlain, write: writePlain },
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
    accepts: (listing) => ({
      value: choice(['lock', 'unlock'], when(listing.supportsOpen, ['open'])),
      code: when(listing.requiresCode, CODE),
    }),
    read: ({ state }) => ({ value: state === 'none' ? null : (state ?? null) }),
    write: writeWithCode,
  },
  alarm_control_panel: {
    accepts(listing) {
      const offered = Object.entries(ALARM_FEATURES).filter(([, bit]) => hasBit(listing.supportedFeatures, bit));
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
