import { badInput } from '../../core/errors.js';
import { asArray, asObject, asString, type Json, type JsonObject } from '../../core/json.js';
import { isSecretName } from '../../core/secrets.js';
import { count, shorten } from '../../core/text.js';
import type { Prompter } from '../../runtime/ui.js';
import { identifiersAmong, labelOf, member } from './key.js';
import { withoutKey } from './merge.js';
import { choicesOf, propertiesOf, type Schema, typesOf, valueFromText } from './schema.js';
import { masked } from './secrets.js';
import { describeExpected, describeProblem, validatorFor } from './validate.js';

const NOT_SET = '(not set)';
const REMOVE = '-';

function titleOf(name: string, schema: Schema): string {
  return shorten(asString(schema.title) ?? name, 50);
}

function summarise(value: Json | undefined, name?: string): string {
  if (value === undefined) return NOT_SET;
  if (Array.isArray(value) && value.some((item) => typeof item === 'object'))
    return count(value.length, 'entry', 'entries');
  const shown = masked(value, name === undefined ? [] : [name]);
  return shorten(typeof shown === 'string' ? shown : JSON.stringify(shown), 70);
}

const hasFields = (schema: Schema): boolean => Object.keys(propertiesOf(schema)).length > 0;

/** Menus and questions that are built from a schema. An answer of undefined removes a value. */
class Form {
  readonly #prompter: Prompter;

  constructor(prompter: Prompter) {
    this.#prompter = prompter;
  }

  /** A menu of an object's fields, until one of `exits` is chosen. */
  async fields(title: string, schema: Schema, start: JsonObject, exits: string[]): Promise<[exit: string, JsonObject]> {
    const parts = Object.entries(propertiesOf(schema)).map(([name, part]) => ({ name, part: asObject(part) }));
    let value = start;
    for (;;) {
      const rows = parts.map(({ name, part }) => `${titleOf(name, part)}: ${summarise(member(value, name), name)}`);
      const picked = await this.#pick(title, [...rows, ...exits]);
      const field = parts[picked];
      if (!field) return [exits[picked - rows.length] ?? '', value];
      const { name, part } = field;
      const answer = await this.#value(name, part, member(value, name), asArray(schema.required).includes(name));
      value = answer === undefined ? withoutKey(value, [name]) : { ...value, [name]: answer };
    }
  }

  #pick(title: string, rows: string[], initial?: number): Promise<number> {
    const choices = rows.map((name, value) => ({ name, value }));
    return this.#prompter.choose(title, choices, initial);
  }

  async #value(
    name: string,
    schema: Schema,
    current: Json | undefined,
    isRequired: boolean,
  ): Promise<Json | undefined> {
    const title = titleOf(name, schema);
    if (hasFields(asObject(schema.items))) return this.#entries(title, asObject(schema.items), current);
    if (hasFields(schema)) {
      const [, value] = await this.fields(title, schema, asObject(current), ['Back']);
      return Object.keys(value).length > 0 ? value : undefined;
    }
    const description = asString(schema.description);
    const question = description ? `${title} (${shorten(description, 200)})` : title;
    const choices = typesOf(schema).join() === 'boolean' ? choicesOf({ enum: [true, false] }) : choicesOf(schema);
    if (choices.length === 0) return this.#typed(name, question, schema, current, isRequired);
    const rows = choices.map(({ value, label }) => label ?? String(value));
    if (!isRequired) rows.push(NOT_SET);
    const now = choices.findIndex(({ value }) => value === current);
    return choices[await this.#pick(question, rows, Math.max(0, now))]?.value;
  }

  async #typed(
    name: string,
    question: string,
    schema: Schema,
    current: Json | undefined,
    isRequired: boolean,
  ): Promise<Json | undefined> {
    const validate = await validatorFor(schema, true);
    const read = (text: string): Json | undefined => {
      if (text === '' && (current !== undefined || !isRequired)) return current;
      if (text === REMOVE && !isRequired) return undefined;
      const value = valueFromText(text, schema);
      const [problem] = validate(value);
      if (problem) throw badInput(describeProblem(problem));
      return value;
    };
    const keys =
      current === undefined
        ? []
        : [`Enter keeps ${summarise(current, name)}`, ...(isRequired ? [] : [`${REMOVE} removes it`])];
    const asked = `${question} [${[describeExpected(schema), ...keys].join('; ')}]`;
    return read(
      await (isSecretName(name) ? this.#prompter.secret(asked) : this.#prompter.text(asked, { check: read })),
    );
  }

  async #entries(title: string, schema: Schema, current: Json | undefined): Promise<Json | undefined> {
    const entries = [...asArray(current)];
    for (;;) {
      let position = await this.#pick(title, [...entries.map((entry) => summarise(entry)), 'Add an entry', 'Back']);
      if (position > entries.length) return entries.length > 0 || current !== undefined ? entries : undefined;
      if (position === entries.length) {
        const entry = await this.#newEntry(schema);
        const existing = labelOf(entry) === '' ? -1 : entries.findIndex((other) => labelOf(other) === labelOf(entry));
        if (existing >= 0) position = existing;
        entries[position] = { ...asObject(entries[position]), ...entry };
      }
      const entry = asObject(entries[position]);
      const exits = ['Back', 'Remove this entry'];
      const [exit, edited] = await this.fields(`${title} ${labelOf(entry)}`, schema, entry, exits);
      entries.splice(position, 1, ...(exit === 'Back' ? [edited] : []));
    }
  }

  /** Asks for an entry's required fields. */
  async #newEntry(schema: Schema): Promise<JsonObject> {
    const properties = propertiesOf(schema);
    const needed = [...asArray(schema.required), ...identifiersAmong(Object.keys(properties)).slice(0, 1)];
    const fields: [string, Json | undefined][] = [];
    for (const [name, part] of Object.entries(properties)) {
      if (needed.includes(name)) fields.push([name, await this.#value(name, asObject(part), undefined, true)]);
    }
    return Object.fromEntries(fields);
  }
}

export interface FormRequest {
  title: string;
  schema: Schema;
  start: JsonObject;
  /** The label of the row that submits the form. */
  submit: string;
  /** Returns what is wrong with the result, which keeps the form open. */
  faultOf(result: JsonObject): string | undefined;
}

/** Lets a person fill in a schema. Returns undefined when they cancel. */
export async function fillIn(prompter: Prompter, request: FormRequest): Promise<JsonObject | undefined> {
  const form = new Form(prompter);
  for (let [title, value] = [request.title, request.start]; ; ) {
    const [exit, result] = await form.fields(title, request.schema, value, [request.submit, 'Cancel']);
    if (exit !== request.submit) return undefined;
    const fault = request.faultOf(result);
    if (fault === undefined) return result;
    [title, value] = [`${request.title}: ${fault}`, result];
  }
}
