import { type DateTimeType, normalizeDateTime } from '../../core/date-time.js';
import { EspctlError } from '../../core/errors.js';
import { asArray, asObject, asString, isObject, type Json, type JsonObject, tryParseJson } from '../../core/json.js';
import { LIMITS } from '../../core/limits.js';
import type { KeyStep } from '../../core/setting.js';
import { childAt, member } from './key.js';

/** A JSON schema, or a part of one, that has been through {@link standAlone}. Empty where nothing is known. */
export type Schema = JsonObject;

const MAX_PARTS = 20_000;
/** These would make a validator look elsewhere, or work in another way. */
const DROPPED_KEYWORDS = ['$ref', '$schema', '$id', 'id', '$async', 'definitions', '$defs'];
const NAMED_PARTS = ['properties', 'patternProperties', 'dependencies'];
const LITERALS = ['enum', 'const', 'default', 'examples'];
const DATE_TIME_TYPES: DateTimeType[] = ['date', 'time', 'datetime'];
const BOOLEANS: JsonObject = { true: true, on: true, yes: true, false: false, off: false, no: false };

/** Inlines a schema's own references. One that points elsewhere, or at itself, is dropped: nothing is fetched. */
export function standAlone(root: JsonObject): Schema {
  let parts = 0;
  const mapValues = (object: JsonObject, change: (value: Json, name: string) => Json): JsonObject =>
    Object.fromEntries(Object.entries(object).map(([name, value]) => [name, change(value ?? null, name)]));
  const expand = (part: Json, followed: string[]): Json => {
    if (++parts > MAX_PARTS) throw new EspctlError('BAD_REPLY', "The device's schema is too large to check against.");
    if (Array.isArray(part)) return part.map((item) => expand(item, followed));
    if (!isObject(part)) return part;
    const own = Object.fromEntries(Object.entries(part).filter(([name]) => !DROPPED_KEYWORDS.includes(name)));
    const expanded = mapValues(own, (value, name) => {
      if (LITERALS.includes(name)) return value;
      const isNamed = NAMED_PARTS.includes(name) && isObject(value);
      return isNamed ? mapValues(value, (item) => expand(item, followed)) : expand(value, followed);
    });
    const reference = asString(part.$ref) ?? '';
    if (!reference.startsWith('#/') || followed.includes(reference) || followed.length > LIMITS.nesting)
      return expanded;
    const target = reference.split('/').slice(1).reduce<Json | undefined>(childAt, root);
    return { ...asObject(expand(target ?? {}, [...followed, reference])), ...expanded };
  };
  return asObject(expand(root, []));
}

/** Derives a schema from stored values, for a device that has none. A null may become any plain value. */
export function inferSchema(value: Json | undefined): Schema {
  if (Array.isArray(value))
    return { type: 'array', ...(value.length > 0 && { items: { anyOf: value.map(inferSchema) } }) };
  if (!isObject(value)) return { type: value === null ? ['null', 'boolean', 'number', 'string'] : typeof value };
  return { properties: Object.fromEntries(Object.entries(value).map(([name, part]) => [name, inferSchema(part)])) };
}

function branchesOf(schema: Schema): Schema[] {
  return [schema.allOf, schema.anyOf, schema.oneOf].flatMap(asArray).filter(isObject);
}

export function propertiesOf(schema: Schema): JsonObject {
  const inBranches = branchesOf(schema).flatMap((branch) => Object.entries(propertiesOf(branch)));
  return inBranches.length > 0
    ? { ...Object.fromEntries(inBranches), ...asObject(schema.properties) }
    : asObject(schema.properties);
}

/** The schema of a member or an entry. Undefined for a member that the schema does not know. */
export function schemaAt(schema: Schema, step: KeyStep): Schema | undefined {
  if (typeof step !== 'string') return asObject(schema.items);
  const known = member(propertiesOf(schema), step) ?? (schema.additionalProperties || undefined);
  return known === undefined && schema.patternProperties === undefined ? undefined : asObject(known);
}

export function typeOf(value: Json): string {
  if (value === null) return 'null';
  if (Array.isArray(value)) return 'array';
  return Number.isSafeInteger(value) ? 'integer' : typeof value;
}

/** The types that a schema allows. Firmware often has an `enum` and no `type`. */
export function typesOf(schema: Schema): string[] {
  const named = [schema.type].flat().filter((type) => typeof type === 'string');
  if (named.length > 0) return named;
  if (schema.properties !== undefined) return ['object'];
  const choices = [...asArray(schema.enum), ...(schema.const === undefined ? [] : [schema.const])];
  return [...new Set([...choices.map(typeOf), ...branchesOf(schema).flatMap(typesOf)])];
}

/** The values of an `enum`, each with its label from `enumNames`. */
export function choicesOf(schema: Schema): { value: Json; label?: string }[] {
  const labels = asArray(schema.enumNames);
  return asArray(schema.enum).map((value, position) => ({ value, label: asString(labels[position]) }));
}

function choiceFor(text: string, schema: Schema): Json | undefined {
  const choices = choicesOf(schema);
  const isLike = (spelling: unknown): boolean => String(spelling).toLowerCase() === text.trim().toLowerCase();
  const choice =
    choices.find(({ value }) => String(value) === text) ??
    choices.find(({ value, label }) => isLike(value) || (label !== undefined && isLike(label)));
  return choice?.value;
}

const READERS: Record<string, (text: string, schema: Schema) => Json | undefined> = {
  boolean: (text) => member(BOOLEANS, text.toLowerCase()),
  integer: (text) => (/^[-+]?\d{1,15}$/.test(text) ? Number(text) : undefined),
  number: (text) => (/^[-+]?(\d{1,15}(\.\d+)?|\.\d+)(e[-+]?\d\d?)?$/i.test(text) ? Number(text) : undefined),
  object: (text) => (text.startsWith('{') ? tryParseJson(text) : undefined),
  array(text, schema) {
    if (/^[[{]/.test(text)) return tryParseJson(text);
    return text === '' ? undefined : text.split(',').map((item) => valueFromText(item.trim(), asObject(schema.items)));
  },
  string(text, { format }) {
    const type = DATE_TIME_TYPES.find((one) => format === `local-${one}`);
    return type && normalizeDateTime(text, type);
  },
};

/** Converts text to the schema's type. Text that does not fit is returned as it is, and fails validation. */
export function valueFromText(text: string, schema: Schema): Json {
  const choice = choiceFor(text, schema);
  if (choice !== undefined) return choice;
  const types = typesOf(schema);
  if (types.length === 0) {
    const guess = /^\s*\d+e/i.test(text) ? undefined : tryParseJson(text);
    return guess === undefined ? text : guess;
  }
  for (const [type, read] of Object.entries(READERS)) {
    const value = types.includes(type) ? read(text.trim(), schema) : undefined;
    if (value !== undefined) return value;
  }
  return text;
}
