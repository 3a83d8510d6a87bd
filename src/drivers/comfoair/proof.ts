import type { CommandEffect } from '../capabilities/ventilation-commands.js';
import type { MetricValue, MetricValues } from '../capabilities/ventilation-metrics.js';
import { readBackProves } from '../capabilities/ventilation-proof.js';

type Fan = 'supply' | 'exhaust';

const isPositive = (value: MetricValue | undefined): boolean => typeof value === 'number' && value > 0;
const stoppedBy = (alone: 'supply' | 'extract'): Fan => (alone === 'supply' ? 'exhaust' : 'supply');

/** Whether the `changes` that the bridge published after a command show its effect. `before` is what was known. */
export function changesProve(effect: CommandEffect, changes: MetricValues, before: MetricValues): boolean {
  const { fan_speed: level, next_fan_change: countdown } = changes;
  if ('boostSeconds' in effect) {
    if (effect.boostSeconds > 0) return level === 3 || readBackProves(effect, changes);
    return countdown === null || countdown === 0 || (level !== undefined && level !== 3);
  }
  if ('released' in effect) return isPositive(changes[`${stoppedBy(effect.released)}_fan_duty`]);
  if (!('balance' in effect)) return readBackProves(effect, changes);
  if (effect.balance !== 'both') return changes[`${stoppedBy(effect.balance)}_fan_duty`] === 0;

  // A new duty may be the running fan's, so the other must be seen to turn unless this one was the stopped one.
  const turns = (fan: Fan): boolean =>
    (['duty', 'speed', 'flow'] as const).some((quantity) => isPositive(changes[`${fan}_fan_${quantity}`]));
  const hasJoined = (fan: Fan, other: Fan): boolean =>
    isPositive(changes[`${fan}_fan_duty`]) && (turns(other) || before[`${fan}_fan_duty`] === 0);
  return hasJoined('supply', 'exhaust') || hasJoined('exhaust', 'supply');
}
