import { EspctlError } from '../../core/errors.js';
import { isObject, type Json } from '../../core/json.js';
import type { JsonPath } from '../../core/json-path.js';
import { shorten, suggest } from '../../core/text.js';
import type { Document } from '../../formats/document.js';

/** `clientId`, `client-id` and `Client ID` are one key. */
export const plainKey = (key: string): string => key.toLowerCase().replace(/[-_ ]/g, '');

/** A value in a document. Errors from reading it include its line and column. */
export class Field {
  readonly document: Document;
  readonly path: JsonPath;
  readonly value: Json;

  constructor(document: Document, path: JsonPath = [], value = document.value) {
    this.document = document;
    this.path = path;
    this.value = value;
  }

  get #label(): string {
    const key = this.path.findLast((step) => typeof step === 'string');
    return key === undefined ? 'The file' : `"${shorten(key, 64)}"`;
  }

  get isNone(): boolean {
    return typeof this.value === 'string' && this.value.toLowerCase() === 'none';
  }

  fault(cause: string, hint?: string): EspctlError {
    return this.document.fault(this.path, cause, hint);
  }

  /** Returns the source text, so that the version `1.10` does not become 1.1. */
  text(): string {
    if (typeof this.value === 'string') return this.value.trim();
    if (typeof this.value === 'object') throw this.fault(`${this.#label} must be text.`);
    return this.document.sourceOf(this.path) ?? String(this.value);
  }

  parse<T>(parse: (text: string) => T): T {
    const text = this.text();
    try {
      return parse(text);
    } catch (error) {
      throw error instanceof EspctlError ? this.fault(error.message, error.hint) : error;
    }
  }

  boolean(): boolean {
    const text = this.text();
    if (!/^(true|yes|on|false|no|off)$/i.test(text)) throw this.fault(`${this.#label} must be true or false.`);
    return /^(true|yes|on)$/i.test(text);
  }

  /** A list, or text with commas or semicolons between its items. */
  items(): Field[] {
    const items = Array.isArray(this.value) ? this.value : this.text().split(/[,;]/);
    return items.flatMap((item, at) => (item === null || item === '' ? [] : this.#child(at, item)));
  }

  /** The entries of a mapping whose keys the user chooses. */
  entries(): [key: string, field: Field][] {
    if (!isObject(this.value) && this.value !== null) {
      throw this.fault(`${this.#label} must be a set of keys and values.`, 'Write "key: value" lines, with no dashes.');
    }
    return Object.entries(this.value ?? {}).map(([key, value]) => [key, this.#child(key, value ?? null)]);
  }

  /** Returns the members named in `known`, in any spelling. A member with no value counts as absent. */
  members<Key extends string>(known: Record<Key, unknown>): Partial<Record<Key, Field>> {
    const names = Object.keys(known) as Key[];
    const members: Partial<Record<Key, Field>> = {};
    for (const [key, field] of this.entries()) {
      const name = names.find((one) => one === key) ?? names.find((one) => plainKey(one) === plainKey(key));
      if (name === undefined) throw field.fault(`${field.#label} is not a key that belongs here.`, suggest(key, names));
      if (members[name]) throw field.fault(`The key "${name}" appears twice.`, 'Keep the one that you mean.');
      if (field.value !== null) members[name] = field;
    }
    return members;
  }

  #child(step: string | number, value: Json): Field {
    return new Field(this.document, [...this.path, step], value);
  }
}
