import { createContext, Script } from 'node:vm';
import type { ErrorObject, ValidateFunction } from 'ajv';
import { EspctlError, messageOf } from '../../core/errors.js';
import { asArray, asObject, isObject, type Json } from '../../core/json.js';
import type { JsonPath } from '../../core/json-path.js';
import { listed, shorten, suggest } from '../../core/text.js';
import { childAt, formatKey, type Key, keyAt, labelOf } from './key.js';
import { propertiesOf, type Schema, schemaAt, typeOf, typesOf, valueFromText } from './schema.js';
import { holdsMask, masked } from './secrets.js';

export interface Problem {
  /** `type` can crash a device, `unknown` is a key that the schema lacks, and `rule` is any other keyword. */
  kind: 'type' | 'unknown' | 'rule';
  key: Key;
  value: Json | undefined;
  /** Completes "KEY …". */
  fault: string;
  hint?: string;
}

/** A `pattern` from a device can run forever. */
const TIME_LIMIT_MS = 3000;
const TYPE_NAMES: Record<string, string> = {
  boolean: 'true or false',
  integer: 'a whole number',
  number: 'a number',
  string: 'text',
  array: 'a list',
  object: 'an object',
};

export function describeProblem({ key, fault }: Problem): string {
  return `${formatKey(key) || 'The value'} ${fault}.`;
}

function shown(value: Json | undefined, key: Key): string {
  return shorten(JSON.stringify(masked(value ?? null, key)), 40);
}

/** What a schema accepts, in words: `a whole number, 0 to 100`. */
export function describeExpected(schema: Schema): string {
  const { enum: choices, minimum, maximum } = schema;
  if (Array.isArray(choices)) return `one of ${listed(choices.map(String))}`;
  const types = typesOf(schema).flatMap((type) => TYPE_NAMES[type] ?? []);
  const limits = [
    minimum === undefined ? [] : `at least ${minimum}`,
    maximum === undefined ? [] : `at most ${maximum}`,
  ].flat();
  return [types.join(' or ') || 'a value', ...(limits.length === 2 ? [`${minimum} to ${maximum}`] : limits)].join(', ');
}

function typeFault(value: Json, schema: Schema, key: Key): Pick<Problem, 'fault' | 'hint'> | undefined {
  const types = typesOf(schema);
  if (value === null && !types.includes('null')) {
    return {
      fault: 'has no value (null), which can put a device in a boot loop',
      hint: 'Set a value, or leave the key out.',
    };
  }
  if (holdsMask(value, key)) {
    return {
      fault: 'holds the mask of a secret',
      hint: 'Use the real secret, or leave the value out. `espctl config get --show-secrets` prints secrets.',
    };
  }
  const type = typeOf(value);
  if (types.length === 0 || types.includes(type) || (type === 'integer' && types.includes('number'))) return undefined;
  const isQuoted = typeof value === 'string' && typeof valueFromText(value, schema) !== 'string';
  const hint = isQuoted ? 'Write it without quotes.' : undefined;
  return { fault: `must be ${describeExpected(schema)}, not ${shown(value, key)}`, hint };
}

/** Finds wrong types, nulls and unknown keys. It needs no valid schema, and looks below an unknown key too. */
function* shapeProblems(root: Json, value: Json, schema: Schema | undefined, path: JsonPath): Generator<Problem> {
  const key = keyAt(root, path);
  const fault = typeFault(value, schema ?? {}, key);
  if (fault) return yield { kind: 'type', key, value, ...fault };
  const children = Array.isArray(value) ? value.entries() : Object.entries(isObject(value) ? value : {});
  for (const [step, child = null] of children) {
    const part = schema && schemaAt(schema, step);
    if (schema && !part) {
      const names = Object.keys(propertiesOf(schema));
      const forcing = schema.additionalProperties === false ? '' : 'If the schema is truncated, --force sends it.';
      const hint = `${names.length > 0 ? suggest(String(step), names) : ''} ${forcing}`.trim() || undefined;
      yield { kind: 'unknown', key: [...key, step], value: child, fault: "is not in the device's schema", hint };
    }
    yield* shapeProblems(root, child, part, [...path, step]);
  }
}

/** The paths of entries whose index an earlier entry of the same list has. */
export function* repeatedEntries(value: Json | undefined, path: JsonPath = []): Generator<JsonPath> {
  const seen = new Set<string>();
  for (const [position, entry] of asArray(value).entries()) {
    const label = labelOf(entry);
    if (label !== '' && seen.has(label)) yield [...path, position];
    seen.add(label);
    yield* repeatedEntries(entry, [...path, position]);
  }
  // Object.entries would allocate a pair for each of what may be a million keys.
  const members = asObject(value);
  for (const name of Object.keys(members))
    if (typeof members[name] === 'object') yield* repeatedEntries(members[name], [...path, name]);
}

function ruleProblem(root: Json, { instancePath, keyword, params, message, parentSchema }: ErrorObject): Problem {
  const path = instancePath
    .split('/')
    .slice(1)
    .map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'));
  const key = keyAt(root, path);
  if (keyword === 'required') {
    return { kind: 'rule', key: [...key, String(params.missingProperty)], value: undefined, fault: 'is required' };
  }
  const value = path.reduce<Json | undefined>(childAt, root);
  const isPlain = ['enum', 'minimum', 'maximum'].includes(keyword);
  const rule = isPlain ? `must be ${describeExpected(parentSchema as Schema)}` : message;
  const fault = typeof value === 'object' ? `${rule}` : `${rule}, not ${shown(value, key)}`;
  return { kind: 'rule', key, value, fault };
}

/** Lists what is wrong with a value. */
export type Validator = (value: Json) => Problem[];

const compiled = new Map<string, ValidateFunction>();
let sandbox: { work?: () => unknown } | undefined;

/** Only a script's time limit can stop a regular expression that is running. */
function withTimeLimit<T>(work: () => T): T {
  sandbox ??= createContext({});
  sandbox.work = work;
  return new Script('work()').runInContext(sandbox, { timeout: TIME_LIMIT_MS }) as T;
}

/** `lenient` checks only the types when the schema is invalid or too slow; otherwise that is BAD_REPLY. */
export async function validatorFor(schema: Schema, lenient = false): Promise<Validator> {
  const { Ajv } = (await import('ajv')).default;
  const text = JSON.stringify(schema);
  const brokenRules = (value: Json): ErrorObject[] => {
    const options = { strict: false, allErrors: true, verbose: true, validateFormats: false, logger: false } as const;
    try {
      const validate = compiled.get(text) ?? new Ajv({ ...options, multipleOfPrecision: 9 }).compile(schema);
      compiled.set(text, validate);
      return withTimeLimit(() => validate(value)) ? [] : (validate.errors ?? []);
    } catch (error) {
      if (lenient) return [];
      throw new EspctlError('BAD_REPLY', `The device's schema cannot be used: ${shorten(messageOf(error), 160)}.`, {
        hint: 'See `espctl config schema`. With --force only the types are checked.',
      });
    }
  };
  return (value) => {
    const rules = brokenRules(value).filter(({ keyword }) => keyword !== 'additionalProperties');
    return [...shapeProblems(value, value, schema, []), ...rules.map((error) => ruleProblem(value, error))];
  };
}
