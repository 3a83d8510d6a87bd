import { sleep } from '../../core/async.js';
import { formatDuration } from '../../core/duration.js';
import { badInput, EspctlError } from '../../core/errors.js';
import { confirmed, isAction, perform, type Result, sent, unchanged } from '../../core/outcome.js';
import { NO_DEADLINE } from '../../core/step.js';
import type { LightField, LightLook, LightState } from '../../drivers/capabilities/light.js';
import type { Session } from '../../runtime/session.js';
import { type OfLight, runLightJob } from './job.js';
import { restoreLight } from './restore.js';
import { planChange, validateChange } from './validate.js';

export type LightResult = Result<OfLight<LightState>>;

export interface LightRequest extends LightLook {
  /** The value of `--light`. */
  light?: string;
  transitionMs?: number;
}

export interface DimRequest {
  light?: string;
  /** In points of percent, like the limits. */
  by: number;
  min: number;
  max: number;
  /** What to do with a light that is outside the limits already. */
  limitMode: 'clamp' | 'do-nothing';
  transitionMs?: number;
}

export function readLight(session: Session, light?: string): Promise<LightResult[]> {
  return runLightJob(session, { light, reach: 'each' }, (_light, state) => {
    if (state.coveredBy) return sent(state, `The LEDs show ${state.coveredBy}, not this state.`);
    if (state.state === 'unknown') return sent(state, 'The device is online, but cannot report its light.');
    return confirmed(state);
  });
}

export function changeLight(
  session: Session,
  to: 'on' | 'off' | 'toggle',
  { light, ...look }: LightRequest,
): Promise<LightResult[]> {
  return runLightJob(session, { light, reach: to === 'off' ? 'whole' : 'default' }, (chosen, before) => {
    const state = to === 'toggle' ? (known(before, 'toggled').state === 'on' ? 'off' : 'on') : to;
    return planChange(chosen, { ...look, state }, before);
  });
}

export function dimLight(session: Session, request: DimRequest): Promise<LightResult[]> {
  const { by, min, max, limitMode, transitionMs } = request;
  if (min > max) throw badInput('--min is above --max.', 'Swap them.');
  return runLightJob(session, request, (light, before) => {
    const level = known(before, 'dimmed by a step').state === 'on' ? (before.brightness ?? 100) : 0;
    const staysOff = level === 0 && by <= 0;
    if (staysOff || (limitMode === 'do-nothing' && (level < min || level > max))) return unchanged(before);
    const brightness = Number(Math.min(max, Math.max(min, level + by)).toFixed(3));
    if (brightness === level) return unchanged(before);
    return planChange(light, { state: 'on', brightness, transitionMs }, before);
  });
}

function known(state: LightState, verb: string): LightState {
  if (state.state !== 'unknown') return state;
  throw new EspctlError('UNSUPPORTED', `This firmware does not report the light's state, so it cannot be ${verb}.`, {
    hint: 'Use `light on`, `light off` or `light set`.',
  });
}

/** Shows a brightness or colour for a moment. If the light cannot time that itself, espctl restores it. */
export function flashLight(
  session: Session,
  flashMs: number,
  { light, ...look }: LightRequest,
): Promise<LightResult[]> {
  return runLightJob(session, { light }, (chosen, before, context) => {
    const wanted = { ...look, state: 'on', brightness: look.brightness ?? 100 } as const;
    if (chosen.features.fields.includes('flashMs')) return planChange(chosen, { ...wanted, flashMs }, before);
    const change = validateChange({ ...wanted, transitionMs: 0 }, chosen, before);
    const start = chosen.change(change, before);
    return {
      sends: [...(isAction(start) ? start.sends : []), `after ${formatDuration(flashMs)}, the state that it has now`],
      async perform(signal) {
        const shown = await context.finish(signal, (signal) => perform(start, signal));
        await context.step(signal, NO_DEADLINE, (signal) => sleep(flashMs, signal)).catch(() => {});
        await restoreLight(chosen, before, context, signal, Object.keys(change) as LightField[]);
        return shown;
      },
    };
  });
}

export interface Effects {
  effects: string[];
  /** The one that is running, or `none`. */
  effect: string;
  palettes?: string[];
  presets?: string[];
}

export function listEffects(session: Session, light?: string): Promise<Result<OfLight<Effects>>[]> {
  return runLightJob(session, { light }, ({ features: { effects, palettes, presets } }, { effect = 'none' }) =>
    confirmed({ effects, effect, ...(palettes && { palettes }), ...(presets && { presets }) }),
  );
}

/** Starts an effect, which switches the light on. `none` ends an effect or a pattern, and leaves a dark light dark. */
export function setEffect(session: Session, effect: string, light?: string): Promise<LightResult[]> {
  return runLightJob(session, { light }, (chosen, before) => {
    const staysOff = effect.toLowerCase() === 'none' && known(before, 'left as it is').state === 'off';
    return planChange(chosen, { state: staysOff ? 'off' : 'on', effect }, before);
  });
}
