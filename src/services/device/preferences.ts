import { parseDuration } from '../../core/duration.js';
import { badInput } from '../../core/errors.js';
import type { JsonObject } from '../../core/json.js';

/** What `device set` stores in a record's `preferences`, where a fleet file can give it too. */
export interface Choices {
  /** A duration as it was typed, or `never`. */
  sleeps?: string;
  /** The light that a light command takes without `--light`, or `all`; `none` removes the choice. */
  light?: string;
}

export function parseSleeps(text: string): string {
  const typed = text.trim().toLowerCase();
  if (typed !== 'never') parseDuration(typed);
  return typed;
}

export function parseLightName(text: string): string {
  if (text.trim() === '') throw badInput("The light's name is empty.", 'Is a shell variable unset?');
  return text.trim().normalize();
}

export function withChoices(preferences: JsonObject, { sleeps, light }: Choices): JsonObject {
  const { light: _, ...withoutLight } = preferences;
  const revised = light === 'none' ? withoutLight : { ...preferences, ...(light && { light }) };
  return { ...revised, ...(sleeps && { sleeps }) };
}

export function namesOneLight(light: string | undefined): light is string {
  return light !== undefined && light !== 'all' && light !== 'none';
}
