import { Args } from '@oclif/core';
import { isObject, type Json } from '../../core/json.js';
import type { EntityState } from '../../services/entity/entities.js';

export const entityArg = Args.string({
  required: true,
  description: 'Its name. Where that fits several: DOMAIN/NAME, SUB-DEVICE/NAME or DOMAIN/SUB-DEVICE/NAME.',
});

/** A value as a script wants it: no unit, no quotes. */
function bareValue(value: Json | undefined): string {
  if (value === null || value === undefined) return 'unknown';
  return typeof value === 'object' ? JSON.stringify(value) : String(value);
}

/** The value as the device wrote it, where the number alone would lose digits. */
export function valueText({ value, attributes }: EntityState): string {
  return bareValue(attributes.text ?? value);
}

/** The value with its unit and the rest of the state; empty for what has no state. */
export function stateText(state: EntityState): string {
  const { domain, value, unit } = state;
  const { text: _, ...attributes } = state.attributes;
  if (value === null) return ['action', 'button', 'event'].includes(domain) ? '' : bareValue(value);
  const brief = (detail: Json | undefined): string =>
    isObject(detail) ? Object.values(detail).join() : bareValue(detail);
  const details = Object.entries(attributes).map(([name, detail]) => `${name}=${brief(detail)}`);
  return [valueText(state), ...(unit ? [unit] : []), ...details].join(' ');
}
