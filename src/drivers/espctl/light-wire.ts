import { asNumber, asObject, asString, type Json, type JsonObject } from '../../core/json.js';
import type { Animation, LightChange, LightFeatures, LightState } from '../capabilities/light.js';

// The command `lights` of the bundled firmware, whose levels run from 0 to 1.

const MODES = ['passive', 'blink', 'wave', 'pulse', 'pattern'] as const;
const ENGINE = { longestPattern: 200, shortestIntervalMs: 50, longestIntervalMs: 3_600_000 };

const toFraction = (percent: number | undefined): number | undefined => percent && percent / 100;

function toPercent(fraction: Json | undefined): number | undefined {
  const number = asNumber(fraction);
  return number && Math.round(number * 1000) / 10;
}

export function stateIn(report: JsonObject, features: LightFeatures): LightState {
  const [r = 0, g = 0, b = 0] = ['r', 'g', 'b'].map((channel) => asNumber(asObject(report.color)[channel]));
  const effect = asString(report.effect) ?? 'None';
  return {
    state: report.state === 'on' || report.state === 'off' ? report.state : 'unknown',
    brightness: toPercent(report.brightness),
    color: report.color === undefined ? undefined : { r, g, b },
    colorBrightness: toPercent(report.colorBrightness),
    white: toPercent(report.white),
    colorMode: features.colorModes[0],
    effect: effect === 'None' ? 'none' : effect,
    mode: MODES.find((mode) => mode === report.mode),
  };
}

export function changeEntry(change: LightChange): JsonObject {
  const { state, color, effect, transitionMs, flashMs } = change;
  const [brightness, colorBrightness, white] = [change.brightness, change.colorBrightness, change.white].map(
    toFraction,
  );
  return { state, brightness, color, colorBrightness, white, effect, transitionMs, flashMs };
}

/** Undefined for an animation that is beyond the engine. */
export function animationEntry(animation: Animation): JsonObject | undefined {
  const { mode, intervalMs, phase } = animation;
  if (intervalMs < ENGINE.shortestIntervalMs || intervalMs > ENGINE.longestIntervalMs) return undefined;
  const entry = { mode, intervalMs, phase };
  if (mode === 'wave') return { ...entry, waveMin: toFraction(animation.min), waveMax: toFraction(animation.max) };
  if (mode !== 'pattern') return entry;
  const pattern = animation.pattern.text;
  return pattern.length > ENGINE.longestPattern ? undefined : { ...entry, pattern };
}
