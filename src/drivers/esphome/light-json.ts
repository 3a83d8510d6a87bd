import { asNumber, asObject, asString, type Json, type JsonObject } from '../../core/json.js';
import type { Reading } from '../capabilities/entities.js';
import { effectOf, isColorMode, lookInMode, reciprocal } from './color-modes.js';
import { lower } from './vocabulary.js';

// The JSON form of a light, which the web server and MQTT share.

/** A percentage on the scale of 255, on which only 0 is dark. */
export function toByte(percentage: number | undefined): number | undefined {
  return percentage ? Math.max(1, Math.round(percentage * 2.55)) : percentage;
}

/** Whole percentages, which come back as they were sent. */
function fromByte(byte: Json | undefined): number | undefined {
  const number = asNumber(byte);
  return number ? Math.max(1, Math.round(number / 2.55)) : number;
}

export function toMireds(kelvin: number | undefined): number | undefined {
  return kelvin && Math.round(reciprocal(kelvin));
}

export function toSeconds(ms: number | undefined): number | undefined {
  return ms && ms / 1000;
}

/** A light with several modes has none from its boot until it is first on, and omits the fields of a mode. */
export function isModeless(json: JsonObject): boolean {
  return 'color' in json && !('color_mode' in json) && !('brightness' in json) && json.state !== 'ON';
}

export function readLightJson(json: JsonObject): Reading {
  const color = asObject(json.color);
  const [r = 0, g = 0, b = 0] = [color.r, color.g, color.b].map(asNumber);
  // The channels come multiplied by the colour's own brightness.
  const peak = Math.max(r, g, b);
  const hue = (channel: number): number => Math.round((channel * 255) / peak);
  const mireds = asNumber(json.color_temp);
  const look = {
    brightness: fromByte(json.brightness),
    color: peak > 0 ? { r: hue(r), g: hue(g), b: hue(b) } : undefined,
    colorBrightness: 'r' in color ? fromByte(peak) : undefined,
    white: fromByte(json.white_value ?? color.w),
    coldWhite: fromByte(color.c),
    warmWhite: 'c' in color ? fromByte(color.w) : undefined,
    kelvin: mireds ? Math.round(reciprocal(mireds)) : undefined,
    effect: effectOf(asString(json.effect)),
  };
  const colorMode = isColorMode(json.color_mode) ? json.color_mode : undefined;
  return { value: isModeless(json) ? 'off' : (lower(json.state) ?? null), ...lookInMode(look, colorMode) };
}
