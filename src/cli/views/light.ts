import { Flags } from '@oclif/core';
import type { LightState } from '../../drivers/capabilities/light.js';
import type { Played } from '../../services/light/animate.js';
import type { OfLight } from '../../services/light/job.js';
import { deviceFlags } from '../flags.js';

export const lightFlags = {
  light: Flags.string({ description: "Which of the device's lights, where it has several.", helpValue: 'NAME' }),
  ...deviceFlags,
};

const percent = (level: number): string => `${Number(level.toFixed(1))}%`;

/** `led is on, 40%, #ff8000, 2700K` */
export function lightSummary({ light, state, ...look }: OfLight<LightState>): string {
  if (state !== 'on') return `${light} is ${state}`;
  const { brightness, color, kelvin, effect, mode } = look;
  const details = [
    brightness !== undefined && percent(brightness),
    color && `#${Buffer.from([color.r, color.g, color.b]).toString('hex')}`,
    kelvin && `${Math.round(kelvin)}K`,
    effect && effect !== 'none' && `effect ${effect}`,
    mode && mode !== 'passive' && mode,
  ];
  return [`${light} is on`, ...details.filter(Boolean)].join(', ');
}

export function patternSummary({ light, pattern, intervalMs, playedBy, running }: OfLight<Played>): string {
  const who = playedBy === 'device' ? `${light} ${running ? 'plays' : 'played'}` : `espctl played on ${light}`;
  return `${who} ${pattern} at ${intervalMs}ms a step`;
}
