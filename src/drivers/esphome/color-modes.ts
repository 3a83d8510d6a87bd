import type { ColorMode, LightField, LightLook } from '../capabilities/light.js';

/** Each mode is a set of bits, one for each thing that a light in it can do. They form its number on the native API. */
export const MODE_BITS: Record<ColorMode, number> = {
  onoff: 1,
  brightness: 3,
  white: 7,
  color_temp: 11,
  cwww: 19,
  rgb: 35,
  rgbw: 39,
  rgbct: 47,
  rgbww: 51,
};

const [DIMS, WHITE, TEMPERATURE, COLD_WARM, RGB] = [2, 4, 8, 16, 32];

const FIELD_BITS = {
  brightness: DIMS,
  transitionMs: DIMS,
  color: RGB,
  colorBrightness: RGB,
  white: WHITE,
  coldWhite: COLD_WARM,
  warmWhite: COLD_WARM,
  kelvin: TEMPERATURE | COLD_WARM,
} satisfies Partial<Record<LightField, number>>;

export type ModeField = keyof typeof FIELD_BITS;
export const MODE_FIELDS = Object.keys(FIELD_BITS) as ModeField[];

export function isColorMode(text: unknown): text is ColorMode {
  return typeof text === 'string' && Object.hasOwn(MODE_BITS, text);
}

export function supports(mode: ColorMode, field: ModeField): boolean {
  return (MODE_BITS[mode] & FIELD_BITS[field]) !== 0;
}

/** Leaves out the levels that the light's mode does not use; the device keeps and reports them anyway. */
export function lookInMode(look: LightLook, colorMode: ColorMode | undefined): LightLook {
  const isUsed = ([field, value]: [string, unknown]): boolean =>
    value !== undefined && !(colorMode && field in FIELD_BITS && !supports(colorMode, field as ModeField));
  return Object.fromEntries(Object.entries({ ...look, colorMode }).filter(isUsed));
}

/** Kelvin to mireds, and mireds to kelvin. */
export function reciprocal(temperature: number): number {
  return 1_000_000 / temperature;
}

/** A fraction as a percentage, with one decimal. */
export function level(fraction: number | undefined): number | undefined {
  return fraction === undefined ? undefined : Math.round(fraction * 1000) / 10;
}

/** An effect as the light reports it; ESPHome calls no effect `None`. */
export function effectOf(name: string | undefined): string | undefined {
  return name === 'None' ? 'none' : name || undefined;
}

export function effectName(effect: string | undefined): string | undefined {
  return effect === 'none' ? 'None' : effect;
}
