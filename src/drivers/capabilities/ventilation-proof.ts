import type { CommandEffect } from './ventilation-commands.js';
import type { MetricValues } from './ventilation-metrics.js';

/** How far a boost's countdown may have run before it is first reported. */
const COUNTDOWN_SLACK_SECONDS = 15;
const BYPASS_MODES = { on: 'activated', off: 'deactivated', auto: 'auto' } as const;
const PROFILES = { normal: 'auto', cool: 'cold', warm: 'warm' } as const;

/** Whether values read from the unit after a command show its effect. */
export function readBackProves(effect: CommandEffect, values: MetricValues): boolean {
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
