import { parseSeconds } from '../../core/duration.js';
import { badInput } from '../../core/errors.js';
import { suggest } from '../../core/text.js';

/** What a command key does, in the user's words. */
export type CommandEffect =
  | { level: number }
  /** 0 ends the boost. */
  | { boostSeconds: number }
  | { mode: 'auto' | 'manual' }
  | { bypass: 'on' | 'off' | 'auto' }
  | { balance: 'supply' | 'extract' | 'both' }
  /** Ends that fan's one-fan mode, and leaves the other fan's timer running. */
  | { released: 'supply' | 'extract' }
  | { profile: 'normal' | 'cool' | 'warm' }
  | { away: boolean }
  | { setting: string; value: string };

export interface BridgeCommand {
  key: string;
  payload: string;
  effect: CommandEffect;
  /** How long the effect lasts, where the command sets that. */
  seconds?: number;
}

type Meaning = Pick<BridgeCommand, 'effect' | 'seconds'>;
type PayloadKey = { hint: string; isTimed?: true; parse(payload: string): Meaning | undefined };

const HOUR = 3600;
const LONGEST_TIMER = 24 * HOUR;

const choice = (meanings: Record<string, Meaning>): PayloadKey => ({
  hint: `Use one of: ${Object.keys(meanings).join(', ')}.`,
  parse: (payload) => (Object.hasOwn(meanings, payload) ? meanings[payload] : undefined),
});
const timed = (meaning: (seconds: number) => Meaning): PayloadKey => ({
  hint: `Give seconds up to ${LONGEST_TIMER}, or a duration such as 15m; 0 ends it.`,
  isTimed: true,
  parse: (payload) => (/^\d{1,5}$/.test(payload) && +payload <= LONGEST_TIMER ? meaning(+payload) : undefined),
});
const level = (value: number): Meaning => ({ effect: { level: value } });
const boost = (seconds: number): Meaning => ({ effect: { boostSeconds: seconds }, ...(seconds > 0 && { seconds }) });
const bypass = (position: 'on' | 'off', seconds: number): Meaning =>
  seconds > 0 ? { effect: { bypass: position }, seconds } : { effect: { bypass: 'auto' } };
const sensorSetting = (setting: string): PayloadKey =>
  choice(Object.fromEntries(['off', 'auto_only', 'on'].map((value) => [value, { effect: { setting, value } }])));

const KEYS: Record<string, Meaning | PayloadKey> = {
  ventilation_level: choice({ 0: level(0), 1: level(1), 2: level(2), 3: level(3) }),
  ventilation_level_0: level(0),
  ventilation_level_1: level(1),
  ventilation_level_2: level(2),
  ventilation_level_3: level(3),
  boost_10_min: boost(600),
  boost_20_min: boost(1200),
  boost_30_min: boost(1800),
  boost_60_min: boost(HOUR),
  boost_end: boost(0),
  set_mode: choice({ auto: { effect: { mode: 'auto' } }, manual: { effect: { mode: 'manual' } } }),
  auto: { effect: { mode: 'auto' } },
  manual: { effect: { mode: 'manual' } },
  bypass_activate_1h: bypass('on', HOUR),
  bypass_deactivate_1h: bypass('off', HOUR),
  bypass_auto: { effect: { bypass: 'auto' } },
  ventilation_supply_only: { effect: { balance: 'supply' }, seconds: HOUR },
  ventilation_supply_only_reset: { effect: { released: 'supply' } },
  ventilation_extract_only: { effect: { balance: 'extract' }, seconds: HOUR },
  ventilation_extract_only_reset: { effect: { released: 'extract' } },
  ventilation_balance: { effect: { balance: 'both' } },
  temp_profile_normal: { effect: { profile: 'normal' } },
  temp_profile_cool: { effect: { profile: 'cool' } },
  temp_profile_warm: { effect: { profile: 'warm' } },
  away: choice({ on: { effect: { away: true } }, off: { effect: { away: false } } }),
  boost: timed(boost),
  bypass_activate: timed((seconds) => bypass('on', seconds)),
  bypass_deactivate: timed((seconds) => bypass('off', seconds)),
  passive_temperature: sensorSetting('passive_temperature'),
  humidity_comfort: sensorSetting('humidity_comfort'),
  humidity_protection: sensorSetting('humidity_protection'),
};

export const COMMAND_KEYS = Object.keys(KEYS);

/** Checks a key and its payload. The stock bridge would read `10` as level 1, and `AUTO` as manual. */
export function parseCommand(key: string, typedPayload = ''): BridgeCommand {
  const known = Object.hasOwn(KEYS, key) ? KEYS[key] : undefined;
  if (!known) throw badInput(`"${key}" is not a ventilation command.`, suggest(key, COMMAND_KEYS));
  if ('effect' in known) return { key, payload: '', ...known };
  const typed = typedPayload.trim();
  const payload = known.isTimed && /^[\d.].*[a-z]$/i.test(typed) ? String(parseSeconds(typed)) : typed;
  const meaning = known.parse(payload);
  if (meaning) return { key, payload, ...meaning };
  throw badInput(`${key} does not accept the payload "${typed}".`, known.hint);
}

/** The key and payload for `20`, `20m`, `1h` or `end`. A length that has a key of its own works on every bridge. */
export function boostCommand(text: string): [key: string, payload?: string] {
  const typed = text.trim().toLowerCase();
  if (typed === 'end') return ['boost_end'];
  const hint = 'Give minutes or a duration up to 24h, as in 20 or 1h30m, or "end".';
  if (!/^\.?\d/.test(typed)) throw badInput(`"${text}" is not the length of a boost.`, hint);
  const seconds = parseSeconds(/^[\d.]+$/.test(typed) ? `${typed}m` : typed);
  if (seconds > LONGEST_TIMER) throw badInput(`A boost cannot last ${typed}.`, hint);
  const key = `boost_${seconds / 60}_min`;
  return Object.hasOwn(KEYS, key) ? [key] : ['boost', String(seconds)];
}

/** The fan that runs alone after a command with this key, if it stops the other. */
export function fanLeftAlone(key: string): 'supply' | 'extract' | undefined {
  return (['supply', 'extract'] as const).find((fan) => key === `ventilation_${fan}_only`);
}

export const FLUE_GAS = 'can draw flue gas from a stove, fireplace or boiler into the house';

/** Returns the hazard of a command key, if it has one, to complete "This will …". */
export function ventilationHazard(key: string): string | undefined {
  const fan = fanLeftAlone(key);
  return fan && `run the ${fan} fan alone for an hour, which ${FLUE_GAS}`;
}

export function isReturnToAuto({ effect }: BridgeCommand): boolean {
  return 'mode' in effect && effect.mode === 'auto';
}
