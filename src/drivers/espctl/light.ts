import { isDeepStrictEqual } from 'node:util';
import { latestOnly } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { asArray, asNumber, asObject, asString, type JsonObject } from '../../core/json.js';
import { type Action, confirmed, unchanged } from '../../core/outcome.js';
import type {
  ColorMode,
  Light,
  LightChange,
  LightFeatures,
  LightField,
  LightState,
  Lights,
} from '../capabilities/light.js';
import type { DeviceContext } from '../context.js';
import { streamTargetsIn } from '../esphome/stream-targets.js';
import { espctlOf } from './client.js';
import { featuresOf } from './features.js';
import { animationEntry, changeEntry, stateIn } from './light-wire.js';

const COLOR_FIELDS: Partial<Record<ColorMode, LightField[]>> = {
  rgb: ['color', 'colorBrightness'],
  rgbw: ['color', 'colorBrightness', 'white'],
};

export function open(context: DeviceContext): Lights {
  return {
    list: async () =>
      asArray(featuresOf(context.device).lights).map((facts, index) => ({
        ...lightOf(context, asObject(facts)),
        isDefault: index === 0,
      })),
  };
}

function featuresIn(facts: JsonObject): LightFeatures {
  const colorMode = facts.colorMode === 'rgb' || facts.colorMode === 'rgbw' ? facts.colorMode : 'brightness';
  return {
    fields: ['brightness', ...(COLOR_FIELDS[colorMode] ?? []), 'colorMode', 'effect', 'transitionMs', 'flashMs'],
    colorModes: [colorMode],
    effects: asArray(facts.effects).map(String),
  };
}

function isAlready({ transitionMs: _, ...wanted }: LightChange, before: LightState): boolean {
  const fields = Object.keys(wanted) as (keyof LightState)[];
  const isSame = (field: keyof LightState): boolean => isDeepStrictEqual((wanted as LightState)[field], before[field]);
  return before.mode === 'passive' && fields.every(isSame);
}

function lightOf(context: DeviceContext, facts: JsonObject): Light {
  const client = context.shared(espctlOf);
  const name = asString(facts.light) ?? '';
  const features = featuresIn(facts);
  const commandOf = (entry: JsonObject): JsonObject => ({ lights: [{ light: name, ...entry }] });

  function reportIn({ lights }: JsonObject): JsonObject {
    const report = asArray(lights)
      .map(asObject)
      .find(({ light }) => light === name);
    if (report) return report;
    throw new EspctlError('BAD_REPLY', `The device no longer has a light called "${name}".`, {
      hint: 'Adopt it again.',
    });
  }

  /** The device refuses what it cannot do, and answers with the state afterwards. `shows` checks that state. */
  function plan(entry: JsonObject, shows: (report: JsonObject) => boolean): Action<LightState> {
    return {
      sends: [client.describeCommand(commandOf(entry))],
      async perform(signal) {
        const report = reportIn(await client.command(commandOf(entry), signal));
        if (shows(report)) return confirmed(stateIn(report, features));
        throw new EspctlError('NOT_CONFIRMED', `The light reports ${JSON.stringify(report)} instead.`);
      },
    };
  }

  return {
    name,
    features,
    streamTargets: streamTargetsIn(features.effects),
    read: async (signal) => stateIn(reportIn(await client.state(signal)), features),
    change(change, before) {
      if (isAlready(change, before)) return unchanged(before);
      return plan(changeEntry(change), ({ state, mode }) => state === change.state && mode === 'passive');
    },
    show: latestOnly(async (brightness: number, signal) => {
      const entry = { state: 'on', brightness: brightness / 100, transitionMs: 0 };
      const { level } = reportIn(await client.command(commandOf(entry), signal));
      return Math.abs((asNumber(level) ?? Number.NaN) - entry.brightness) < 0.001;
    }),
    animate(animation) {
      const entry = animationEntry(animation);
      return entry && plan(entry, ({ mode, pattern }) => mode === entry.mode && pattern === entry.pattern);
    },
  };
}
