import { perform, type Report } from '../../core/outcome.js';
import type { TaskContext } from '../../core/task-context.js';
import type { Light, LightChange, LightField, LightState } from '../../drivers/capabilities/light.js';

/**
 * Puts a light back as it was, or off where that is unknown. It runs after Ctrl-C too.
 * `touched` names what was changed in the meantime, besides the brightness.
 */
export function restoreLight(
  light: Light,
  before: LightState,
  context: TaskContext,
  signal: AbortSignal,
  touched: LightField[] = [],
): Promise<Report<LightState>> {
  if (light.restore) return context.finish(signal, light.restore);
  const isOn = before.state === 'on';
  const resumesEffect = isOn && before.effect !== undefined && before.effect !== 'none';
  const past: Partial<Record<LightField, unknown>> = {
    ...before,
    // A light that is off remembers its brightness, and the next "on" should find that one.
    brightness: before.brightness || undefined,
    effect: resumesEffect || (isOn && touched.includes('effect')) ? before.effect : undefined,
    transitionMs: resumesEffect ? undefined : 0,
  };
  const fields = ['brightness', 'effect', 'transitionMs', ...touched] as const;
  const look = fields.filter((field) => light.features.fields.includes(field) && past[field] !== undefined);
  const change: LightChange = {
    ...Object.fromEntries(look.map((field) => [field, past[field]])),
    state: isOn ? 'on' : 'off',
  };
  // The light's present state is unknown, so the driver must not skip the change.
  return context.finish(signal, (signal) => perform(light.change(change, { state: 'unknown' }), signal));
}
