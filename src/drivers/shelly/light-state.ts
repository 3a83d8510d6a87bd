import { isDeepStrictEqual } from 'node:util';
import { asArray, asNumber, asObject, type JsonObject } from '../../core/json.js';
import type { ColorMode, LightChange, LightFeatures, LightField, LightState } from '../capabilities/light.js';
import type { LightParams } from './api.js';
import { type Component, componentsOf, LIGHT_TYPES, type Snapshot } from './components.js';

const COLOR: LightField[] = ['color', 'colorBrightness'];
const ABILITIES: Record<string, { fields: LightField[]; colorModes: ColorMode[] }> = {
  light: { fields: [], colorModes: ['brightness'] },
  cct: { fields: ['kelvin'], colorModes: ['color_temp'] },
  rgb: { fields: COLOR, colorModes: ['rgb'] },
  rgbw: { fields: [...COLOR, 'white'], colorModes: ['rgbw'] },
  rgbcct: { fields: [...COLOR, 'kelvin', 'colorMode'], colorModes: ['rgb', 'color_temp'] },
};
const USUAL_KELVIN = [2700, 6500] as const;

const percentOf = (channel: number): number => Math.round(channel / 2.55);
const channelOf = (percent: number): number => Math.round((percent * 255) / 100);

/** The lights of a device. One that has no name of its own, or shares it, is `light1`, `light2` and so on. */
export function lightsIn(snapshot: Snapshot): (Component & { name: string })[] {
  const lights = componentsOf(snapshot, LIGHT_TYPES);
  return lights.map((light, at) => {
    const isOwn = light.name !== undefined && lights.filter(({ name }) => name === light.name).length === 1;
    return { ...light, name: (isOwn && light.name) || `light${at + 1}` };
  });
}

export function featuresOf({ type, config }: Component): LightFeatures {
  const { fields = [], colorModes = [] } = ABILITIES[type] ?? {};
  const [least = USUAL_KELVIN[0], most = USUAL_KELVIN[1]] = asArray(config.ct_range).map(asNumber);
  return {
    fields: ['brightness', 'transitionMs', ...fields],
    colorModes,
    effects: [],
    ...(fields.includes('kelvin') && { kelvinRange: [least, most] }),
  };
}

/** While a light fades, its status has the level of the moment, and the goal under `transition`. */
export function goalOf({ transition, ...status }: JsonObject): JsonObject {
  return { ...status, ...asObject(asObject(transition).target) };
}

function colorOf({ rgb }: JsonObject): Pick<LightState, 'color' | 'colorBrightness'> {
  const [r = 0, g = 0, b = 0] = asArray(rgb).map(asNumber);
  const peak = Math.max(r, g, b);
  const scale = (channel: number): number => Math.round((channel * 255) / peak);
  return { ...(peak > 0 && { color: { r: scale(r), g: scale(g), b: scale(b) } }), colorBrightness: percentOf(peak) };
}

export function stateOf(light: Component): LightState {
  const goal = goalOf(light.status);
  const { colorModes } = featuresOf(light);
  const colorMode = colorModes[light.type === 'rgbcct' && goal.mode === 'cct' ? 1 : 0];
  return {
    state: goal.output === true ? 'on' : goal.output === false ? 'off' : 'unknown',
    brightness: asNumber(goal.brightness),
    colorMode,
    ...(colorMode?.startsWith('rgb') && colorOf(goal)),
    ...(colorMode === 'rgbw' && { white: percentOf(asNumber(goal.white) ?? 0) }),
    ...(colorMode === 'color_temp' && { kelvin: asNumber(goal.ct) }),
  };
}

export function paramsOf(light: Component, change: LightChange): LightParams {
  const { brightness, white, kelvin, colorMode } = change;
  const setsColor = (change.color ?? change.colorBrightness) !== undefined;
  const present = colorOf(goalOf(light.status));
  const { r, g, b } = change.color ?? present.color ?? { r: 255, g: 255, b: 255 };
  const share = (change.colorBrightness ?? 100) / 100;
  const wantsWhite = colorMode ? colorMode === 'color_temp' : kelvin !== undefined;
  const choosesMode = light.type === 'rgbcct' && (setsColor || wantsWhite || colorMode !== undefined);
  return {
    on: change.state === 'on',
    // At 0 the light would be on and dark, and some types refuse it.
    ...(brightness !== undefined && { brightness: Math.max(1, Math.round(brightness)) }),
    ...(setsColor && { rgb: [r, g, b].map((channel) => Math.round(channel * share)) }),
    ...(white !== undefined && { white: channelOf(white) }),
    ...(kelvin !== undefined && { ct: Math.round(kelvin) }),
    ...(choosesMode && { mode: wantsWhite ? 'cct' : 'rgb' }),
  };
}

/** The first way in which a light is not as `params` ask, completing "the light …". */
export function differenceOf(light: Component, { on, ...params }: LightParams): string | undefined {
  const goal = goalOf(light.status);
  if (goal.output !== on) return `is ${stateOf(light).state}`;
  const [field] = Object.entries(params).find(([field, value]) => !isDeepStrictEqual(goal[field], value)) ?? [];
  return field && `reports ${field} ${JSON.stringify(goal[field] ?? null)}`;
}
