import { ColorMode as ApiColorMode } from 'esphome-client';
import { asArray, asNumber, asString, type Json, type JsonObject } from '../../../core/json.js';
import type { CommandValues } from '../../../protocols/esphome-api/entities.js';
import type { Reading } from '../../capabilities/entities.js';
import { COLOR_MODES, type ColorMode, type LightChange } from '../../capabilities/light.js';
import { effectName, effectOf, level, lookInMode, MODE_BITS, reciprocal } from '../color-modes.js';
import type { LightTraits } from '../transport.js';
import { fraction, onOff, texts } from '../vocabulary.js';

const API_MODES: Record<string, number> = ApiColorMode;
const OLD_BRIGHTNESS_MODE = 2;

function modeOf(reported: Json | undefined): ColorMode | undefined {
  const bits = typeof reported === 'string' ? API_MODES[reported.toUpperCase()] : reported;
  return bits === OLD_BRIGHTNESS_MODE ? 'brightness' : COLOR_MODES.find((mode) => MODE_BITS[mode] === bits);
}

export function lightTraits(listing: JsonObject): LightTraits {
  const [min, max] = [listing.minMireds, listing.maxMireds].map(asNumber);
  return {
    colorModes: asArray(listing.supportedColorModes).flatMap((mode) => modeOf(mode) ?? []),
    effects: texts(listing.effects).filter((effect) => effect !== 'None'),
    miredRange: min && max ? [min, max] : undefined,
  };
}

export function readLight(state: JsonObject): Reading {
  const levelOf = (name: string): number | undefined => level(asNumber(state[name]));
  const channel = (name: string): number => Math.round((asNumber(state[name]) ?? 0) * 255);
  const mireds = asNumber(state.colorTemperature);
  const look = {
    brightness: levelOf('brightness'),
    color: { r: channel('red'), g: channel('green'), b: channel('blue') },
    colorBrightness: levelOf('colorBrightness'),
    white: levelOf('white'),
    coldWhite: levelOf('coldWhite'),
    warmWhite: levelOf('warmWhite'),
    kelvin: mireds ? Math.round(reciprocal(mireds)) : undefined,
    effect: effectOf(asString(state.effect)),
  };
  return { value: onOff(state.state), ...lookInMode(look, modeOf(state.colorMode)) };
}

export function writeLight(change: LightChange): CommandValues {
  const { color, colorMode, kelvin } = change;
  return {
    state: change.state === 'on',
    brightness: fraction(change.brightness),
    // No light has another mode beside this one, and old firmware knows it by another number.
    colorMode: colorMode === 'brightness' ? undefined : colorMode && MODE_BITS[colorMode],
    ...(color && { hasRgb: true, red: color.r / 255, green: color.g / 255, blue: color.b / 255 }),
    colorBrightness: fraction(change.colorBrightness),
    white: fraction(change.white),
    coldWhite: fraction(change.coldWhite),
    warmWhite: fraction(change.warmWhite),
    colorTemperature: kelvin && reciprocal(kelvin),
    transitionLength: change.transitionMs,
    flashLength: change.flashMs,
    effect: effectName(change.effect),
  };
}
