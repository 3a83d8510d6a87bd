import type { Identity } from '../core/device.js';
import { EspctlError } from '../core/errors.js';
import { isAction, type Plan } from '../core/outcome.js';
import type { DeviceContext } from '../drivers/context.js';
import { restartHazard } from '../drivers/restart-hazard.js';
import { withDeviceLock } from '../store/device-lock.js';
import type { Task } from './task.js';

/**
 * Applies the rules of a plan's effects: it checks now that a restart is safe, and makes `perform` take the device's
 * lock. Only the hazards remain on the returned plan, since the runner asks for `--yes` once for the whole task.
 *
 * The runner calls this for every task. Call it yourself for an action that is nested in a larger one, and add the
 * remaining effects to the larger action.
 */
export async function enforceEffects<T>(
  task: Task | (Task & { device: Identity }) | (Task & DeviceContext),
  plan: Plan<T>,
  signal: AbortSignal,
): Promise<Plan<T>> {
  if (!isAction(plan) || !('device' in task)) return plan;
  const { effects = [] } = plan;
  const hazards = effects.filter(({ kind }) => kind === 'hazard');
  if (hazards.length === effects.length) return plan;
  const needsCheck = effects.some((effect) => effect.kind === 'restart' && !effect.force);
  const danger = needsCheck && 'use' in task && (await restartHazard(task, signal));
  const hint = 'Wait until that is over, or add --force.';
  if (danger) throw new EspctlError('UNSAFE', `${danger}, and this would restart the device.`, { hint });
  return {
    ...plan,
    effects: hazards,
    perform: (signal) => withDeviceLock(task, task.device, () => plan.perform(signal), signal),
  };
}
