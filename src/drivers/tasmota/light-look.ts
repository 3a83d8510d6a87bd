import { asArray, asNumber, asString, type JsonObject } from '../../core/json.js';
import type {
  ColorMode,
  LightChange,
  LightFeatures,
  LightField,
  LightLook,
  LightState,
} from '../capabilities/light.js';
import type { LightUnit } from './layout.js';

// A light's look in Tasmota's terms and in ours.

type Rgb = NonNullable<LightLook['color']>;

/** By `Scheme`. 1, the wake-up fade, ends by itself, and those above 4 need an addressable strip. */
const SCHEMES: Record<string, number> = { none: 0, 'Cycle up': 2, 'Cycle down': 3, Random: 4 };
const MODES: Record<LightUnit['type'], ColorMode[]> = {
  dimmer: ['brightness'],
  cct: ['color_temp'],
  rgb: ['rgb'],
  rgbw: ['rgb', 'white'],
  rgbct: ['rgb', 'color_temp'],
};
const FIELD_OF_MODE: Partial<Record<ColorMode, LightField[]>> = {
  rgb: ['color', 'effect'],
  white: ['white'],
  color_temp: ['kelvin'],
};
/** Hues are whole degrees, and every value passes through 0 to 255. */
const COLOR_TOLERANCE = 8;
const MIRED_TOLERANCE = 2;

const reciprocal = (kelvinOrMireds: number): number => Math.round(1e6 / kelvinOrMireds);
export const toLevel = (percent: number): number => Math.max(1, Math.round(percent));

export function featuresOf({ type }: LightUnit, canFade: boolean): LightFeatures {
  const colorModes = MODES[type];
  const fields = colorModes.flatMap((mode) => FIELD_OF_MODE[mode] ?? []);
  return {
    fields: ['brightness', ...fields, ...(canFade ? (['transitionMs'] as const) : [])],
    colorModes,
    effects: fields.includes('effect') ? Object.keys(SCHEMES).slice(1) : [],
    ...(fields.includes('kelvin') && { kelvinRange: [reciprocal(500), reciprocal(153)] }),
  };
}

function toHueAndSaturation({ r, g, b }: Rgb): [hue: number, saturation: number] {
  const [peak, range] = [Math.max(r, g, b), Math.max(r, g, b) - Math.min(r, g, b)];
  if (range === 0) return [0, 0];
  const sector = peak === r ? (g - b) / range : peak === g ? 2 + (b - r) / range : 4 + (r - g) / range;
  return [Math.round(sector * 60 + 360) % 360, Math.round((100 * range) / peak)];
}

/** `Color` includes the brightness, so it loses the hue at a low level. `HSBColor` does not. */
function colorIn({ HSBColor }: JsonObject): Rgb | undefined {
  const [hue, saturation] = (asString(HSBColor) ?? '').split(',').map(asNumber);
  if (hue === undefined || saturation === undefined) return undefined;
  const channel = (offset: number): number => {
    const sector = (offset + hue / 60) % 6;
    return Math.round(255 * (1 - (saturation / 100) * Math.max(0, Math.min(sector, 4 - sector, 1))));
  };
  return { r: channel(5), g: channel(3), b: channel(1) };
}

/** A light with both reports its hue and its temperature at all times, so the channels decide. */
function modeIn({ type }: LightUnit, state: JsonObject): ColorMode | undefined {
  const [colored, white] = MODES[type];
  const levels = asArray(state.Channel).map((level) => asNumber(level) ?? 0);
  const isLit = (some: number[]): boolean => some.some((level) => level > 0);
  const isWhite = !isLit(levels.slice(0, 3)) && (isLit(levels.slice(3)) || Boolean(asNumber(state.White)));
  return white && isWhite ? white : colored;
}

export function lookIn(unit: LightUnit, state: JsonObject): LightLook {
  const colorMode = modeIn(unit, state);
  const [brightness, mireds, scheme] = [state[unit.dimmer], state.CT, state.Scheme].map(asNumber);
  const effect = Object.keys(SCHEMES).find((name) => SCHEMES[name] === scheme);
  return {
    brightness,
    colorMode,
    ...(colorMode === 'rgb' && { color: colorIn(state) }),
    ...(colorMode === 'white' && { white: asNumber(state.White) ?? brightness }),
    ...(colorMode === 'color_temp' && mireds && { kelvin: reciprocal(mireds) }),
    ...(MODES[unit.type].includes('rgb') && effect && { effect }),
  };
}

/** The look that a change leads to. Tasmota has one level, which is that of the white while the white is lit. */
export function targetOf(change: LightChange, before: LightState): LightLook {
  const { color, kelvin, white } = change;
  const isTinted = (color ?? kelvin ?? white) !== undefined;
  // After `Dimmer 0`, a light that is switched on stays dark.
  const fallback = change.state === 'on' && before.brightness === 0 ? 100 : undefined;
  const brightness = (white && !color ? white : undefined) ?? change.brightness ?? fallback;
  const effect = change.effect ?? (isTinted && before.effect && before.effect !== 'none' ? 'none' : undefined);
  return { brightness: brightness && toLevel(brightness), color, kelvin, white, effect };
}

/** The commands that set a look. Each of them may switch the light on. */
export function lookCommands(unit: LightUnit, target: LightLook, before: LightState): string[] {
  const { brightness, color, kelvin, white, effect = '' } = target;
  const level = brightness ?? (before.brightness || 100);
  const commands = effect === 'none' && before.effect !== 'none' ? ['Scheme 0'] : [];
  if (color) commands.push(`HSBColor ${toHueAndSaturation(color).join(',')},${level}`);
  else if (white) commands.push(`White ${level}`);
  else if (white === 0 && before.colorMode !== 'rgb') commands.push(`HSBColor3 ${level}`);
  else if (kelvin) commands.push(`CT ${reciprocal(kelvin)}`, `${unit.dimmer} ${level}`);
  else if (brightness) commands.push(`${unit.dimmer} ${brightness}`);
  return SCHEMES[effect] ? [...commands, `Scheme ${SCHEMES[effect]}`] : commands;
}

export function showsLook(target: LightLook, now: LightLook): boolean {
  const isNear = (wanted: number | undefined, reported: number | undefined, tolerance: number): boolean =>
    wanted === undefined || Math.abs(wanted - (reported ?? Number.NaN)) <= tolerance;
  const { color, kelvin, white, effect } = target;
  // An effect takes over the colour.
  const wantedColor = effect && effect !== 'none' ? undefined : color;
  return (
    isNear(target.brightness, now.brightness, 0) &&
    (['r', 'g', 'b'] as const).every((one) => isNear(wantedColor?.[one], now.color?.[one], COLOR_TOLERANCE)) &&
    isNear(kelvin && reciprocal(kelvin), now.kelvin && reciprocal(now.kelvin), MIRED_TOLERANCE) &&
    (white === undefined || white > 0 === (now.colorMode === 'white')) &&
    (effect === undefined || effect === now.effect)
  );
}
