import { sameLabel } from '../../core/device.js';
import { EspctlError } from '../../core/errors.js';
import type { Plan } from '../../core/outcome.js';
import { suggest } from '../../core/text.js';
import type {
  Light,
  LightChange,
  LightFeatures,
  LightField,
  LightLook,
  LightState,
} from '../../drivers/capabilities/light.js';

const FIELD_NAMES: Record<LightField, string> = {
  brightness: 'brightness',
  color: 'colour',
  colorBrightness: 'colour brightness',
  white: 'white',
  coldWhite: 'cold white',
  warmWhite: 'warm white',
  kelvin: 'colour temperature',
  colorMode: 'colour mode',
  effect: 'effects',
  palette: 'palettes',
  preset: 'presets',
  transitionMs: 'transitions',
  flashMs: 'flashes',
};
/** Each channel that a light may have, and the field that holds its level. */
const CHANNEL_LEVELS: [channel: LightField, level: keyof LightLook][] = [
  ['color', 'colorBrightness'],
  ['white', 'white'],
  ['coldWhite', 'coldWhite'],
  ['warmWhite', 'warmWhite'],
];
const BEYOND_RGB: LightField[] = ['white', 'coldWhite', 'warmWhite', 'kelvin', 'colorMode'];
/** A range in whole mireds ends a little short of the round kelvin figure on the lamp's box. */
const KELVIN_SLACK = 0.005;

export function planChange(light: Light, wanted: LightChange, before: LightState): Plan<LightState> {
  return light.change(validateChange(wanted, light, before), before);
}

/** Turns what the user asked for into a change that means the same on every firmware, or refuses it. */
export function validateChange(wanted: LightChange, { name, features }: Light, before: LightState): LightChange {
  const given = Object.entries(wanted).filter(([, value]) => value !== undefined);
  const asked = withoutRedundantFields(Object.fromEntries(given) as unknown as LightChange, features);
  const goesOff = isDark(asked) || leavesNoChannel(asked, features) || dimsLastChannel(asked, before);
  const change = goesOff ? offChange(asked) : withVisibleLevels(withHue(asked, features), before, features);
  const refuse = (problem: string, hint: string): EspctlError =>
    new EspctlError('UNSUPPORTED', `${name} ${problem}.`, { hint });

  const fields = Object.keys(change).filter((field) => field !== 'state') as LightField[];
  const lacking = fields.filter((field) => !features.fields.includes(field));
  if (lacking.length > 0) {
    const abilities = ['on and off', ...features.fields.map((field) => FIELD_NAMES[field])];
    throw refuse(
      `supports no ${lacking.map((field) => FIELD_NAMES[field]).join(' or ')}`,
      `It supports: ${abilities.join(', ')}.`,
    );
  }
  if (change.colorMode && !features.colorModes.includes(change.colorMode)) {
    throw refuse(`has no mode ${change.colorMode}`, `It has: ${features.colorModes.join(', ')}.`);
  }
  if (change.kelvin !== undefined && features.kelvinRange) {
    const [least, most] = features.kelvinRange;
    if (change.kelvin < least * (1 - KELVIN_SLACK) || change.kelvin > most * (1 + KELVIN_SLACK)) {
      throw refuse(`cannot show ${change.kelvin}K`, `It supports ${least}K to ${most}K.`);
    }
    change.kelvin = Math.min(most, Math.max(least, change.kelvin));
  }
  const choices = { effect: ['none', ...features.effects], palette: features.palettes, preset: features.presets };
  for (const field of ['effect', 'palette', 'preset'] as const) {
    const [typed, names = []] = [change[field], choices[field]];
    if (typed === undefined) continue;
    change[field] = names.includes(typed) ? typed : names.find((name) => sameLabel(name, typed.normalize()));
    if (change[field] === undefined) throw refuse(`has no ${field} "${typed}"`, suggest(typed, names));
  }
  return change;
}

/** Leaves out what the light does anyway, such as full brightness on one that cannot be dimmed. */
function withoutRedundantFields(change: LightChange, { fields, colorModes }: LightFeatures): LightChange {
  const isRedundant: Partial<Record<LightField, boolean>> = {
    brightness: change.brightness === 100,
    transitionMs: change.transitionMs === 0,
    effect: change.effect?.toLowerCase() === 'none',
    colorMode: colorModes.length === 1 && change.colorMode === colorModes[0],
  };
  const kept = Object.entries(change).filter(
    ([field]) => !isRedundant[field as LightField] || fields.includes(field as LightField),
  );
  return Object.fromEntries(kept) as unknown as LightChange;
}

const peakOf = ({ r, g, b }: NonNullable<LightChange['color']>): number => Math.max(r, g, b);

function isDark({ state, brightness, color, white, coldWhite, warmWhite }: LightChange): boolean {
  const isBlack = color !== undefined && peakOf(color) === 0 && !white && !coldWhite && !warmWhite;
  return state === 'off' || brightness === 0 || isBlack;
}

/** Whether it sets the level of the colour and of every white that the light has to 0. */
function leavesNoChannel(change: LightChange, { fields }: LightFeatures): boolean {
  const levels = CHANNEL_LEVELS.filter(([channel]) => fields.includes(channel)).map(([, level]) => change[level]);
  return levels.length > 0 && levels.every((level) => level === 0) && change.kelvin === undefined;
}

/** Whether it sets to 0 what is lit in the light's present mode, and lights nothing else. */
function dimsLastChannel(change: LightChange, before: LightState): boolean {
  const levels = CHANNEL_LEVELS.map(([, level]) => level);
  const lightsMore = (change.color ?? change.kelvin ?? change.colorMode) !== undefined;
  const dimsOne = levels.some((level) => change[level] === 0 && before[level] !== undefined);
  return dimsOne && !lightsMore && levels.every((level) => !(change[level] ?? before[level]));
}

function offChange({ transitionMs, flashMs }: LightChange): LightChange {
  return {
    state: 'off',
    ...(transitionMs !== undefined && { transitionMs }),
    ...(flashMs !== undefined && { flashMs }),
  };
}

/** Another client can leave a light on at 0%. A change that kept that level would leave it dark. */
function withVisibleLevels(change: LightChange, before: LightState, { fields }: LightFeatures): LightChange {
  if (change.preset !== undefined) return change;
  const staysRgb = before.colorMode === 'rgb' && !BEYOND_RGB.some((field) => field in change);
  const isBlack = staysRgb && before.colorBrightness === 0 && fields.includes('colorBrightness');
  return {
    ...(before.state === 'on' && before.brightness === 0 && { brightness: 100 }),
    ...(isBlack && { colorBrightness: 100 }),
    ...change,
  };
}

/** Drivers expect a colour as a pure hue, so how dark it is goes into the colour's brightness, or else the light's. */
function withHue({ color, ...change }: LightChange, { fields }: LightFeatures): LightChange {
  if (!color) return change;
  const peak = peakOf(color);
  const scale = (channel: number): number => Math.round((channel * 255) / peak);
  const hue = peak > 0 ? { color: { r: scale(color.r), g: scale(color.g), b: scale(color.b) } } : {};
  const darkened = (level = 100): number => (level * peak) / 255;
  if (fields.includes('colorBrightness') || peak === 0) {
    return { ...change, ...hue, colorBrightness: darkened(change.colorBrightness) };
  }
  const isDimmed = peak < 255 && fields.includes('color');
  return { ...change, ...hue, ...(isDimmed && { brightness: darkened(change.brightness) }) };
}
