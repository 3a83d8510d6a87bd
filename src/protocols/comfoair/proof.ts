import type { Effect } from './commands.js';
import type { MetricValue, MetricValues } from './metrics.js';

/** How far a boost's countdown may have run before it is first heard. */
const COUNTDOWN_SLACK_SECONDS = 15;
const BYPASS_MODES = { on: 'activated', off: 'deactivated', auto: 'auto' } as const;
const PROFILES = { normal: 'auto', cool: 'cold', warm: 'warm' } as const;

type Fan = 'supply' | 'exhaust';

const isPositive = (value: MetricValue | undefined): boolean => typeof value === 'number' && value > 0;
const stoppedBy = (alone: 'supply' | 'extract'): Fan => (alone === 'supply' ? 'exhaust' : 'supply');

/** Whether values that were asked of the unit after a command show its effect. */
export function readBackProves(effect: Effect, values: MetricValues): boolean {
  const { operating_mode: mode, next_fan_change: countdown } = values;
  if ('level' in effect) return values.fan_speed === effect.level;
  if ('mode' in effect) return mode === (effect.mode === 'auto' ? 'auto' : 'unlimited_manual');
  if ('bypass' in effect) return values.bypass_activation_mode === BYPASS_MODES[effect.bypass];
  if ('profile' in effect) return values.temp_profile === PROFILES[effect.profile];
  if ('away' in effect) return mode !== undefined && (mode === 'away') === effect.away;
  if ('released' in effect) return values[`${effect.released}_only`] === false;
  if ('balance' in effect) {
    return (
      values.supply_only === (effect.balance === 'supply') && values.extract_only === (effect.balance === 'extract')
    );
  }
  // No metric shows a sensor setting, so the unit's reply is all the proof there is.
  if ('setting' in effect) return true;
  if (effect.boostSeconds === 0) return mode !== undefined && mode !== 'boost';
  const elapsed = typeof countdown === 'number' ? effect.boostSeconds - countdown : -1;
  return elapsed >= 0 && elapsed <= COUNTDOWN_SLACK_SECONDS;
}

/** The same for the stock bridge, which has fewer metrics and passes on only `changes`; `before` is what was known. */
export function changesProve(effect: Effect, changes: MetricValues, before: MetricValues): boolean {
  const { fan_speed: level, next_fan_change: countdown } = changes;
  if ('boostSeconds' in effect) {
    if (effect.boostSeconds > 0) return level === 3 || readBackProves(effect, changes);
    return countdown === null || countdown === 0 || (level !== undefined && level !== 3);
  }
  if ('released' in effect) return isPositive(changes[`${stoppedBy(effect.released)}_fan_duty`]);
  if (!('balance' in effect)) return readBackProves(effect, changes);
  if (effect.balance !== 'both') return changes[`${stoppedBy(effect.balance)}_fan_duty`] === 0;

  // A new duty may be the running fan's, so the other must be seen to turn unless this one was the one that stood.
  const turns = (fan: Fan): boolean =>
    (['duty', 'speed', 'flow'] as const).some((quantity) => isPositive(changes[`${fan}_fan_${quantity}`]));
  const hasJoined = (fan: Fan, other: Fan): boolean =>
    isPositive(changes[`${fan}_fan_duty`]) && (turns(other) || before[`${fan}_fan_duty`] === 0);
  return hasJoined('supply', 'exhaust') || hasJoined('exhaust', 'supply');
}
