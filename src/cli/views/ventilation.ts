import { formatDuration } from '../../core/duration.js';
import type { Json } from '../../core/json.js';
import type { VentilationChange } from '../../drivers/capabilities/ventilation.js';

/** The bridge's values that the commands call by another name. */
const WORDS: Record<string, Record<string, string>> = {
  temp_profile: { auto: 'normal', cold: 'cool' },
  bypass_activation_mode: { activated: 'on', deactivated: 'off' },
  operating_mode: { unlimited_manual: 'manual', limited_manual: 'manual, until the next schedule step' },
};

export function metricText(name: string, value: Json, unit?: string | null): string {
  if (value === null) return 'no timer';
  if (typeof value === 'boolean') return value ? 'yes' : 'no';
  if (Array.isArray(value)) return value.join(', ') || 'none';
  if (typeof value !== 'number') {
    const word = Object.entries(WORDS[name] ?? {}).find(([onTheWire]) => onTheWire === value)?.[1];
    return word ?? String(value).replaceAll('_', ' ');
  }
  if (unit === 's' && value > 0) return formatDuration(value * 1000);
  if (unit === 'd') return `${value} days`;
  return `${unit === '°C' ? value.toFixed(1) : value}${unit ? ` ${unit}` : ''}`;
}

export function changeText(change: VentilationChange): string {
  return effectText(change) + (change.until ? ` until ${new Date(change.until).toTimeString().slice(0, 5)}` : '');
}

function effectText(change: VentilationChange): string {
  if ('level' in change) return `level ${change.level}`;
  if ('boostSeconds' in change) return change.boostSeconds > 0 ? 'boost' : 'no boost';
  if ('mode' in change) return `${change.mode} mode`;
  if ('bypass' in change) return `bypass ${change.bypass}`;
  if ('balance' in change) return change.balance === 'both' ? 'both fans' : `${change.balance} fan only`;
  if ('released' in change) return `${change.released} fan no longer alone`;
  if ('profile' in change) return `${change.profile} profile`;
  if ('away' in change) return `away ${change.away ? 'on' : 'off'}`;
  return `${change.setting} ${change.value}`.replaceAll('_', ' ');
}
