import { isDeepStrictEqual } from 'node:util';
import { badInput, type EspctlError } from '../../core/errors.js';
import { asArray, asObject, isObject, type Json, type JsonObject } from '../../core/json.js';
import type { JsonPath } from '../../core/json-path.js';
import { count, shorten, suggest } from '../../core/text.js';
import { type Document, parseDocument, readDocument } from '../../formats/document.js';
import { formatKey, identifiersAmong, identityOf, type Key, keyAt, locate, parseKey } from './key.js';
import { diffSettings, mergeSettings, withoutKey, withValue } from './merge.js';
import { propertiesOf, type Schema, schemaAt, typesOf, valueFromText } from './schema.js';
import { masked } from './secrets.js';
import { describeProblem, type Problem, repeatedEntries, type Validator } from './validate.js';

const MOST_LISTED_VALUES = 50_000;

/** An object in a file: the whole document, or the part at `path`. */
export interface Source {
  document: Document;
  path: JsonPath;
}

/** What the user asked for. Values are typed later, from each device's own schema. */
export interface Edits {
  removals: Key[];
  sources: Source[];
  assignments: { key: Key; text: string }[];
}

function parseAssignment(word: string): Edits['assignments'][number] {
  const equals = word.replace(/\[[^[\]]*\]/g, (selector) => ' '.repeat(selector.length)).indexOf('=');
  if (equals < 0)
    throw badInput(`"${shorten(word, 40)}" has no value.`, 'Write KEY=VALUE, with no space around the =.');
  const assignment = { key: parseKey(word.slice(0, equals)), text: word.slice(equals + 1) };
  masked(assignment.text, assignment.key);
  return assignment;
}

/** Reads `KEY=VALUE` words, JSON objects among them, a file, and the keys to remove. */
export async function readEdits(
  { words = [], file, unset = [] }: { words?: string[]; file?: string; unset?: string[] },
  signal: AbortSignal,
): Promise<Edits> {
  const isJson = (word: string): boolean => word.trimStart().startsWith('{');
  const documents = await Promise.all([
    ...(file === undefined ? [] : [readDocument(file, signal)]),
    ...words.filter(isJson).map((word) => parseDocument(word, 'The argument')),
  ]);
  for (const document of documents) {
    if (!isObject(document.value)) {
      throw document.fault([], 'Expected keys and values.', 'Write {"key": value} in JSON, or key: value in YAML.');
    }
  }
  const assignments = words.filter((word) => !isJson(word)).map(parseAssignment);
  return { removals: unset.map(parseKey), sources: documents.map((document) => ({ document, path: [] })), assignments };
}

export function isEmpty({ removals, sources, assignments }: Edits): boolean {
  return removals.length + sources.length + assignments.length === 0;
}

/** Every key that the edits name, or none for a file so large that the list would take hundreds of megabytes. */
export function keysOf({ removals, sources, assignments }: Edits): Key[] {
  if (sources.some(({ document }) => document.valueCount > MOST_LISTED_VALUES)) return [];
  const inSources = sources.flatMap((source) => diffSettings({}, readSource(source, {})));
  return [...removals, ...[...inSources, ...assignments].map(({ key }) => key)];
}

/** Converts a key's selectors to their types, and finds the schema of its value. */
export function typeKey(key: Key, root: Schema): { key: Key; schema: Schema | undefined } {
  let schema: Schema | undefined = root;
  const typed = key.map((step, depth) => {
    schema = schema && schemaAt(schema, step);
    const entry = schema ?? {};
    if (isObject(step)) {
      const fields = Object.entries(step).map(([name, text]) => [
        name,
        valueFromText(String(text), schemaAt(entry, name) ?? {}),
      ]);
      return Object.fromEntries(fields) as JsonObject;
    }
    const [identifier] = typeof step === 'number' ? identifiersAmong(Object.keys(propertiesOf(entry))) : [];
    if (identifier === undefined) return step;
    const list = formatKey(key.slice(0, depth));
    throw badInput(
      `${list}[${step}] could mean a position or the entry's ${identifier}.`,
      `Write '${list}[${identifier}=${step}]'.`,
    );
  });
  return { key: typed, schema };
}

/** Refuses a key that is not stored, unless the schema has it. */
export function refuseUnknown(key: Key, schema: Schema): void {
  const depth = key.findIndex((_, at) => typeKey(key.slice(0, at + 1), schema).schema === undefined);
  if (depth < 0) return;
  const names = Object.keys(propertiesOf(typeKey(key.slice(0, depth), schema).schema ?? {}));
  const hint = names.length > 0 ? suggest(String(key[depth]), names) : undefined;
  throw badInput(`${formatKey(key.slice(0, depth + 1))} is neither stored nor in the device's schema.`, hint);
}

/** The schema decides the type of an unquoted YAML value. JSON values keep their types. */
function typeValue(document: Document, path: JsonPath, value: Json, schema: Schema): Json {
  const typeChild = (step: string | number, child: Json): Json =>
    typeValue(document, [...path, step], child, schemaAt(schema, step) ?? {});
  if (Array.isArray(value)) return value.map((item, position) => typeChild(position, item));
  if (isObject(value))
    return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, typeChild(name, item ?? null)]));
  const isTyped = document.format === 'yaml' && value !== null && typesOf(schema).length > 0;
  const text = isTyped ? document.sourceOf(path) : undefined;
  return text === undefined ? value : valueFromText(text, schema);
}

/** The keys and values of a source, typed by a schema. */
export function readSource({ document, path }: Source, schema: Schema): JsonObject {
  return asObject(typeValue(document, path, locate(document.value, path)?.value ?? {}, schema));
}

/** Settings must name each entry once; a command may switch one output twice. */
export function refuseRepeats({ sources }: Edits): void {
  for (const source of sources) {
    const value = asObject(locate(source.document.value, source.path)?.value);
    const [path] = repeatedEntries(value);
    if (!path) continue;
    const cause = `${formatKey(keyAt(value, path))} appears twice.`;
    throw source.document.fault([...source.path, ...path], cause, 'Join the two entries.');
  }
}

/** Refuses a change that would leave two entries with the same identity. */
export function refuseNewRepeats(before: JsonObject, after: JsonObject): void {
  const repeatsIn = (settings: JsonObject): string[] =>
    [...repeatedEntries(settings)].map((path) => formatKey(keyAt(settings, path)));
  const known = repeatsIn(before);
  const repeat = repeatsIn(after).find((key) => !known.includes(key));
  if (repeat) throw badInput(`${repeat} would appear twice.`, 'Join the two entries, or --unset one of them.');
}

/** Entries are merged in, so assigning none would look like a success and remove nothing. */
function refuseEmptying(settings: JsonObject, key: Key, value: Json): void {
  if (!isDeepStrictEqual(value, []) || !asArray(locate(settings, key)?.value).some(identityOf)) return;
  throw badInput(`${formatKey(key)} has entries, and [] removes none.`, `To remove them: --unset '${formatKey(key)}'.`);
}

/** Where the schema has no type, a mistake such as `inputs.3.type` would replace a whole list with an object. */
function refuseReshaping(before: JsonObject, after: JsonObject, schema: Schema): void {
  for (const { key, from, to } of diffSettings(before, after)) {
    const wasList = Array.isArray(from) && isObject(to);
    if (!wasList && !(isObject(from) && Array.isArray(to))) continue;
    if (typesOf(typeKey(key, schema).schema ?? {}).length > 0) continue;
    const name = formatKey(key);
    throw badInput(
      `${name} is stored as ${wasList ? 'a list' : 'an object'}, and this would replace all of it.`,
      `Write '${name}${wasList ? '[index=N]' : ''}.KEY=VALUE', or add --unset '${name}'.`,
    );
  }
}

/** Removes, then merges the files in, then assigns. Everything else stays as it was. */
export function applyEdits(base: JsonObject, schema: Schema, { removals, sources, assignments }: Edits): JsonObject {
  const kept = removals.reduce((rest, key) => withoutKey(rest, typeKey(key, schema).key), base);
  let result = kept;
  for (const source of sources) result = mergeSettings(result, readSource(source, schema));
  for (const { key, text } of assignments) {
    const typed = typeKey(key, schema);
    const value = valueFromText(text, typed.schema ?? {});
    refuseEmptying(result, typed.key, value);
    result = withValue(result, typed.key, value);
  }
  refuseReshaping(kept, result, schema);
  return result;
}

/** Builds an error that names the problem's origin: a line of a file, or the stored settings. */
function explain(problem: Problem, others: number, isStored: boolean, sources: readonly Source[]): EspctlError {
  const message = describeProblem(problem) + (others > 0 ? ` (And ${count(others, 'more problem')}.)` : '');
  if (isStored) {
    const hint = `Set a valid value too, or add --unset '${formatKey(problem.key)}'.`;
    return badInput(`The device has stored a value that cannot be sent back: ${message}`, hint);
  }
  const key = problem.value === undefined ? problem.key.slice(0, -1) : problem.key;
  for (const { document, path } of sources) {
    const found = locate(document.value, [...path, ...key]);
    if (found) return document.fault(found.path, message, problem.hint);
  }
  return badInput(message, problem.hint);
}

export interface Check {
  /** The stored settings. Unknown keys and out-of-range values that are already stored are accepted. */
  before?: JsonObject;
  /** Accepts unknown keys. */
  force?: boolean;
  /** The settings may be what a device once stored, so `force` also accepts values that are out of range. */
  isRestore?: boolean;
  /** The source files, for line numbers in errors. */
  sources?: readonly Source[];
}

/** Returns the reason why `document` may not be sent, if any. */
export function faultOf(
  document: JsonObject,
  validate: Validator,
  { before, force, isRestore, sources = [] }: Check,
): EspctlError | undefined {
  const known = new Map((before ? validate(before) : []).map((problem) => [describeProblem(problem), problem.value]));
  const isStored = (problem: Problem): boolean =>
    known.has(describeProblem(problem)) && isDeepStrictEqual(known.get(describeProblem(problem)), problem.value);
  const problems = validate(document).filter(
    (problem) =>
      problem.kind === 'type' || !(isStored(problem) || (force && (isRestore || problem.kind === 'unknown'))),
  );
  const [first] = problems;
  const others = new Set(problems.map(({ key }) => formatKey(key))).size - 1;
  if (!first) return undefined;
  const hint = isRestore && first.kind === 'rule' ? 'Correct the value, or send it as it is with --force.' : first.hint;
  return explain({ ...first, hint }, others, isStored(first), sources);
}

/** Throws BAD_INPUT unless `document` may be sent. */
export function checkDocument(document: JsonObject, validate: Validator, check: Check): void {
  const fault = faultOf(document, validate, check);
  if (fault) throw fault;
}
