import { sleep } from '../../core/async.js';
import { formatDuration } from '../../core/duration.js';
import { badInput, EspctlError } from '../../core/errors.js';
import { confirmed, isAction, type Plan, perform, type Result, sent, unchanged } from '../../core/outcome.js';
import type { TaskContext } from '../../core/task-context.js';
import type { Light, LightChange, LightField, LightLook, LightState } from '../../drivers/capabilities/light.js';
import type { Session } from '../../runtime/session.js';
import { type OfLight, runLightJob } from './job.js';
import { restoreLight } from './restore.js';
import { fitChange } from './validate.js';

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
  return runLightJob(session, light, (_light, state) =>
    state.state === 'unknown' ? sent(state, 'It is online, but its firmware cannot be asked.') : confirmed(state),
  );
}

export function changeLight(
  session: Session,
  to: 'on' | 'off' | 'toggle',
  { light, ...look }: LightRequest,
): Promise<LightResult[]> {
  return runLightJob(session, light, (chosen, before, _context, signal) => {
    const state = to === 'toggle' ? (known(before, 'toggled').state === 'on' ? 'off' : 'on') : to;
    return chosen.change(fitChange({ ...look, state }, chosen, before), before, signal);
  });
}

export function dimLight(session: Session, request: DimRequest): Promise<LightResult[]> {
  const { by, min, max, limitMode, transitionMs } = request;
  if (min > max) throw badInput('--min is above --max.', 'Swap them.');
  return runLightJob(session, request.light, (light, before, _context, signal) => {
    const level = known(before, 'dimmed by a step').state === 'on' ? (before.brightness ?? 100) : 0;
    const staysOff = level === 0 && by <= 0;
    if (staysOff || (limitMode === 'do-nothing' && (level < min || level > max))) return unchanged(before);
    const brightness = Number(Math.min(max, Math.max(min, level + by)).toFixed(3));
    if (brightness === level) return unchanged(before);
    return light.change(fitChange({ state: 'on', brightness, transitionMs }, light, before), before, signal);
  });
}

function known(state: LightState, verb: string): LightState {
  if (state.state !== 'unknown') return state;
  throw new EspctlError('UNSUPPORTED', `This firmware does not say how the light is, so it cannot be ${verb}.`, {
    hint: 'Use `light on`, `light off` or `light set`.',
  });
}

/** Shows a look for a moment. A light that cannot time that itself is put back from here. */
export function flashLight(
  session: Session,
  flashMs: number,
  { light, ...look }: LightRequest,
): Promise<LightResult[]> {
  return runLightJob(session, light, (chosen, before, context, signal) => {
    const wanted = { ...look, state: 'on', brightness: look.brightness ?? 100 } as const;
    if (chosen.features.fields.includes('flashMs')) {
      return chosen.change(fitChange({ ...wanted, flashMs }, chosen, before), before, signal);
    }
    return flashFromHere(
      chosen,
      fitChange({ ...wanted, transitionMs: 0 }, chosen, before),
      before,
      flashMs,
      context,
      signal,
    );
  });
}

function flashFromHere(
  light: Light,
  change: LightChange,
  before: LightState,
  ms: number,
  context: TaskContext,
  signal: AbortSignal,
): Plan<LightState> {
  const start = light.change(change, before, signal);
  return {
    sends: [...(isAction(start) ? start.sends : []), `after ${formatDuration(ms)}, the state that it has now`],
    async perform(signal) {
      const shown = await context.finish(signal, (signal) => perform(start, signal));
      context.allow(signal, Number.POSITIVE_INFINITY);
      await sleep(ms, signal).catch(() => {});
      await restoreLight(light, before, context, signal, Object.keys(change) as LightField[]);
      return shown;
    },
  };
}

export interface Effects {
  effects: string[];
  /** The one that is running, or `none`. */
  effect: string;
}

export function listEffects(session: Session, light?: string): Promise<Result<OfLight<Effects>>[]> {
  return runLightJob(session, light, ({ features }, { effect = 'none' }) =>
    confirmed({ effects: features.effects, effect }),
  );
}

/** Starts an effect, which switches the light on. `none` ends an effect or a pattern, and leaves a dark light dark. */
export function setEffect(session: Session, effect: string, light?: string): Promise<LightResult[]> {
  return runLightJob(session, light, (chosen, before, _context, signal) => {
    const staysOff = effect.toLowerCase() === 'none' && known(before, 'left as it is').state === 'off';
    return chosen.change(fitChange({ state: staysOff ? 'off' : 'on', effect }, chosen, before), before, signal);
  });
}
