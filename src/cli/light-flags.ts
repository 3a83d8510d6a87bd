import { Flags, type Interfaces } from '@oclif/core';
import { parseDuration } from '../core/duration.js';
import { parseColor, parseLevel, parsePhase, parseTemperature } from '../core/light-values.js';
import { type Animation, COLOR_MODES } from '../drivers/capabilities/light.js';
import type { AnimationRequest } from '../services/light/animate.js';
import type { LightRequest } from '../services/light/change.js';
import { deviceFlags, forFlag, parsedFlag } from './flags.js';

export const levelFlag = parsedFlag(parseLevel, 'LEVEL');

export const lightFlags = {
  light: Flags.string({ description: "Which of the device's lights, or all.", helpValue: 'NAME' }),
  ...deviceFlags,
};

const parseTransition = (text: string): number => (/^0+(ms|s)?$/.test(text) ? 0 : parseDuration(text));

export const transitionFlags = {
  transition: parsedFlag(parseTransition, 'DURATION')({ description: 'How long to fade; 0 for not at all.' }),
};

export const lookFlags = {
  brightness: levelFlag({ description: 'As in 40%, 40 or 0.4. 0 is off.' }),
  color: parsedFlag(parseColor, 'COLOR')({ description: 'A name, hex or r,g,b. Black is off.', aliases: ['colour'] }),
  'color-brightness': levelFlag({ description: 'The level of the colour channels, apart from the white.' }),
  white: levelFlag({ description: 'The level of the white channel.' }),
  'cold-white': levelFlag({ description: 'The level of the cold white channel.' }),
  'warm-white': levelFlag({ description: 'The level of the warm white channel.' }),
  temperature: parsedFlag(parseTemperature, 'TEMPERATURE')({ description: 'As in 2700K or 370mireds.' }),
  'color-mode': Flags.option({ options: COLOR_MODES })({ description: 'Which mode, where the light has several.' }),
};

/** Looks that the device itself names. */
export const namedLookFlags = {
  palette: Flags.string({ description: 'A palette of the device, for its effects.', helpValue: 'NAME' }),
  preset: Flags.string({ description: 'A preset or playlist that is stored on the device.', helpValue: 'NAME' }),
};

type LookFlags = Partial<
  Interfaces.InferredFlags<typeof lookFlags & typeof namedLookFlags & typeof transitionFlags & typeof lightFlags>
>;

export function lightRequestFrom(flags: LookFlags): LightRequest {
  return {
    light: flags.light,
    brightness: flags.brightness,
    color: flags.color,
    colorBrightness: flags['color-brightness'],
    white: flags.white,
    coldWhite: flags['cold-white'],
    warmWhite: flags['warm-white'],
    kelvin: flags.temperature,
    colorMode: flags['color-mode'],
    palette: flags.palette,
    preset: flags.preset,
    transitionMs: flags.transition,
  };
}

export const animationFlags = {
  for: forFlag,
  light: Flags.string({ description: "Which of the device's lights, or all.", helpValue: 'NAME', multiple: true }),
  ...deviceFlags,
};

export const phaseFlags = {
  phase: parsedFlag(
    parsePhase,
    'PHASE',
  )({
    description: 'Shift the cycle by a fraction, 0 to 1. "spread" makes a chase of several lights.',
  }),
};

/** Whether someone at a terminal can press Ctrl-C. */
export function isAttended(): boolean {
  return Boolean(process.stdin.isTTY && process.stderr.isTTY);
}

export function animationRequestFrom(
  animation: Animation,
  flags: Partial<Interfaces.InferredFlags<typeof animationFlags & typeof phaseFlags>>,
): AnimationRequest {
  return {
    animation: { ...animation, phase: flags.phase === 'spread' ? undefined : flags.phase },
    spread: flags.phase === 'spread',
    forMs: flags.for,
    lights: flags.light,
    isAttended: isAttended(),
  };
}
