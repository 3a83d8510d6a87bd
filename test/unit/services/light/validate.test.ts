import { describe, expect, it } from 'vitest';
import {
  parseColor,
  parseLevel,
  parseLevelChange,
  parsePhase,
  parseTemperature,
} from '../../../../src/core/light-values.js';
import { keyframesOf } from '../../../../src/services/light/keyframes.js';
import { validateChange } from '../../../../src/services/light/validate.js';

const ORANGE = { r: 255, g: 136, b: 0 };

it.each([
  [
    parseLevel,
    { '40%': 40, '40': 40, '0.4': 40, '.07': 7, '1%': 1, '1.0': 100, '0': 0, '2': 2, '0.5%': 0.5, '40 %': 40 },
  ],
  [parseLevelChange, { '+10%': 10, '-10': -10, '-0.1': -10 }],
  [parseTemperature, { '2700K': 2700, '2700': 2700, '370': 2703, '250 mireds': 4000 }],
  [parsePhase, { '0.25': 0.25, '50%': 0.5, spread: 'spread' }],
  [
    parseColor,
    { '#ff8800': ORANGE, FF8800: ORANGE, '#f80': ORANGE, '255, 136,0': ORANGE, 'Dark Red': { r: 139, g: 0, b: 0 } },
  ],
])('reads values as people type them (%#)', (parse, expected) => {
  expect(Object.fromEntries(Object.keys(expected).map((text) => [text, parse(text)]))).toEqual(expected);
});

it.each([
  [parseLevel, '1', '1% or full'],
  [parseLevel, '255', 'more than 100%'],
  [parseLevel, '0,4', 'not a level'],
  [parseLevelChange, '10%', 'no sign'],
  [parseTemperature, '5K', 'not a colour temperature'],
  [parsePhase, '2', 'not a phase'],
  [parseColor, '256,0,0', 'not a colour'],
  [parseColor, 'constructor', 'not a colour'],
])('refuses what is ambiguous or wrong (%#)', (parse, text, cause) => expect(() => parse(text)).toThrow(cause));

describe('a change', () => {
  const fittedAfter = (before, change, ...fields) =>
    validateChange(
      { state: 'on', ...change },
      { name: 'lamp', features: { fields, colorModes: ['rgb'], effects: ['Fire'], kelvinRange: [2703, 6536] } },
      before,
    );
  const fitted = (change, ...fields) => fittedAfter({ state: 'unknown' }, change, ...fields);
  const [BLACK, MAROON, RED] = [0, 51, 255].map((r) => ({ r, g: 0, b: 0 }));

  it('is off for black and for 0%, on any light', () => {
    expect([fitted({ color: BLACK }), fitted({ brightness: 0 })]).toEqual([{ state: 'off' }, { state: 'off' }]);
    expect(fitted({ color: BLACK, white: 50 }, 'color', 'colorBrightness', 'white')).toEqual({
      state: 'on',
      colorBrightness: 0,
      white: 50,
    });
  });

  it('is off when every channel of the light is at 0%', () => {
    expect(fitted({ colorBrightness: 0 }, 'color', 'colorBrightness')).toEqual({ state: 'off' });
    expect(fitted({ coldWhite: 0, warmWhite: 0 }, 'coldWhite', 'warmWhite')).toEqual({ state: 'off' });
    expect(fitted({ colorBrightness: 0 }, 'color', 'colorBrightness', 'white').state).toBe('on');
    expect(fitted({ white: 0 }, 'color', 'white').state).toBe('on');
  });

  it('is off when the last channel that is lit goes to 0%', () => {
    const fields = ['color', 'colorBrightness', 'white'];
    const white = { state: 'on', colorMode: 'rgbw', colorBrightness: 0, white: 50 };
    expect(fittedAfter(white, { white: 0 }, ...fields)).toEqual({ state: 'off' });
    expect(fittedAfter({ state: 'on', colorMode: 'white', white: 50 }, { white: 0 }, ...fields)).toEqual({
      state: 'off',
    });
    expect(fittedAfter(white, { white: 0, color: RED }, ...fields).state).toBe('on');
    expect(fittedAfter(white, { colorBrightness: 0 }, ...fields).state).toBe('on');
  });

  it('lights a light that was left on at 0%', () => {
    const dark = { state: 'on', brightness: 0, colorMode: 'rgb', colorBrightness: 0 };
    const fields = ['brightness', 'color', 'colorBrightness', 'white'];
    expect(fittedAfter(dark, {}, ...fields)).toEqual({ state: 'on', brightness: 100, colorBrightness: 100 });
    expect(fittedAfter(dark, { brightness: 5, white: 50 }, ...fields)).toEqual({
      state: 'on',
      brightness: 5,
      white: 50,
    });
    expect(fittedAfter(dark, { state: 'off' }, ...fields)).toEqual({ state: 'off' });
  });

  it('keeps a dark colour dark', () => {
    expect(fitted({ color: MAROON }, 'color', 'colorBrightness')).toEqual({
      state: 'on',
      color: RED,
      colorBrightness: 20,
    });
    expect(fitted({ color: MAROON, brightness: 50 }, 'color', 'brightness')).toEqual({
      state: 'on',
      color: RED,
      brightness: 10,
    });
  });

  it('takes the round figure at the end of a range, and an effect in any case', () => {
    expect(fitted({ kelvin: 2700, effect: 'fire' }, 'kelvin', 'effect')).toEqual({
      state: 'on',
      kelvin: 2703,
      effect: 'Fire',
    });
    expect(() => fitted({ kelvin: 2200 }, 'kelvin')).toThrow('cannot show 2200K');
  });
});

it('scores a wave as a triangle between its limits', () => {
  expect(keyframesOf({ mode: 'wave', intervalMs: 200, min: 20, max: 60 })).toEqual({
    levels: [20, 30, 40, 50, 60, 50, 40, 30],
    stepMs: 50,
    repeats: true,
  });
});
