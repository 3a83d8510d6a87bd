import { EspctlError } from '../../core/errors.js';
import { confirmed, type Result, sent } from '../../core/outcome.js';
import type { LightState } from '../../drivers/capabilities/light.js';
import type { Session } from '../session.js';
import { type OfLight, runLightJob } from './job.js';

export type LightResult = Result<OfLight<LightState>>;

export function switchLight(session: Session, to: 'on' | 'off' | 'toggle', light?: string): Promise<LightResult[]> {
  return runLightJob(session, {
    light,
    plan: (chosen, before) => chosen.change({ state: to === 'toggle' ? opposite(before) : to }, before),
  });
}

export function readLight(session: Session, light?: string): Promise<LightResult[]> {
  return runLightJob(session, {
    light,
    plan: (_light, state) =>
      state.state === 'unknown' ? sent(state, 'It is online, but its firmware cannot be asked.') : confirmed(state),
  });
}

function opposite({ state }: LightState): 'on' | 'off' {
  if (state !== 'unknown') return state === 'on' ? 'off' : 'on';
  throw new EspctlError('UNSUPPORTED', 'This firmware does not say whether the light is on, so it cannot be toggled.', {
    hint: 'Use `light on` or `light off`.',
  });
}
