import { formatDuration } from '../../core/duration.js';
import type { LightState } from '../../drivers/capabilities/light.js';
import type { Played } from '../../services/light/animate.js';
import type { OfLight } from '../../services/light/job.js';

const percent = (level: number): string => `${Number(level.toFixed(1))}%`;

/** `led is on, 40%, #ff8000, 2700K` */
export function lightSummary({ light, state, ...look }: OfLight<LightState>): string {
  const { brightness, color, colorBrightness = 100, kelvin, effect, palette, preset, mode } = look;
  const playing = mode && mode !== 'passive' ? [`playing a ${mode}`] : [];
  if (state !== 'on') return [`${light} is ${state}`, ...playing].join(', ');
  const whites = { white: look.white, 'cold white': look.coldWhite, 'warm white': look.warmWhite };
  const hex = color && `#${Buffer.from([color.r, color.g, color.b]).toString('hex')}`;
  const details = [
    brightness !== undefined && percent(brightness),
    hex && (colorBrightness < 100 ? `${hex} at ${percent(colorBrightness)}` : hex),
    ...Object.entries(whites).map(([name, level]) => level && `${name} ${percent(level)}`),
    kelvin && `${Math.round(kelvin)}K`,
    effect && effect !== 'none' && `effect ${effect}`,
    palette && effect !== 'none' && `palette ${palette}`,
    preset && `preset ${preset}`,
  ];
  return [`${light} is on`, ...details.filter(Boolean), ...playing].join(', ');
}

export function playedSummary({ light, mode, pattern, intervalMs, playedBy, running }: OfLight<Played>): string {
  const who = playedBy === 'device' ? `${light} ${running ? 'plays' : 'played'}` : `on ${light}, espctl played`;
  const interval = intervalMs % 100 === 0 ? formatDuration(intervalMs) : `${intervalMs}ms`;
  return pattern === undefined ? `${who} a ${mode} of ${interval}` : `${who} ${pattern} at ${interval} a step`;
}
