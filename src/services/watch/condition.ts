import { badInput } from '../../core/errors.js';
import { globMatcher } from '../../core/glob.js';
import { asNumber, type Json } from '../../core/json.js';
import type { DeviceEvent } from '../../drivers/capabilities/events.js';

export const EVENT_TYPES = ['state', 'input', 'output', 'metric', 'arrive', 'depart'] as const;

/** `NAME=VALUE` and the like, where the name may start with an event's type, as in `output:3`. */
export interface Condition {
  text: string;
  type: DeviceEvent['type'] | undefined;
  name: string;
  concerns(event: DeviceEvent): boolean;
  /** A value that is not known meets no condition. */
  accepts(value: Json): boolean;
  /** Whether a value says anything about it. One that is not known does not, nor does text where a number is due. */
  canJudge(value: Json): boolean;
}

const HINT = "Write NAME, one of = != < <= > >=, and a value, in quotes for the shell: 'temperature>25'.";
/** What firmwares send in place of a value. */
const NO_VALUE = ['', 'unknown', 'unavailable', 'nan'];
const ORDERS: Record<string, (value: number, bound: number) => boolean> = {
  '<': (value, bound) => value < bound,
  '<=': (value, bound) => value <= bound,
  '>': (value, bound) => value > bound,
  '>=': (value, bound) => value >= bound,
};

/** Firmwares spell one value in several ways: `ON`, `on` and `true`, or `3` and `"3.0"`. */
function normalise(value: Json): string {
  const text = (typeof value === 'object' ? JSON.stringify(value) : String(value)).trim().toLowerCase();
  if (text === 'true' || text === 'false') return text === 'true' ? 'on' : 'off';
  return /^[+-]?[\d.]+$/.test(text) ? String(asNumber(text) ?? text) : text;
}

function comparison(operator: string, operand: string): (value: Json) => boolean {
  const order = ORDERS[operator];
  if (!order) return (value) => value !== null && (normalise(value) === normalise(operand)) !== (operator === '!=');
  const bound = asNumber(operand);
  if (bound === undefined) {
    throw badInput(`${operator} needs a number, not "${operand}".`, 'Use a decimal point, and no unit.');
  }
  return (value) => order(asNumber(value) ?? Number.NaN, bound);
}

export function parseCondition(typed: string): Condition {
  const text = typed.trim();
  const [, subject = '', operator, rest = ''] = /^([^=<>]*?)(!=|<=|>=|==|=|<|>)([^=<>].*)$/s.exec(text) ?? [];
  const type = EVENT_TYPES.find((known) => subject.toLowerCase().startsWith(`${known}:`));
  const name = subject.slice(type ? type.length + 1 : 0).trim();
  if (!operator || name === '') throw badInput(`"${typed}" is not a condition.`, HINT);
  const matches = globMatcher(name);
  const operand = rest.trim().replace(/^(["'])(.*)\1$/s, '$2');
  return {
    text,
    type,
    name,
    concerns: (event) => (type ?? event.type) === event.type && matches(event.name),
    accepts: comparison(operator, operand),
    canJudge(value) {
      if (operator in ORDERS) return Number.isFinite(asNumber(value));
      return value !== null && (!NO_VALUE.includes(normalise(value)) || NO_VALUE.includes(normalise(operand)));
    },
  };
}
