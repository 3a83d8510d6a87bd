import type { EspctlError } from '../../core/errors.js';
import { asNumber, isObject, type Json, type JsonObject } from '../../core/json.js';
import type { JsonPath } from '../../core/json-path.js';
import { nearest } from '../../core/text.js';
import type { Document } from '../../formats/document.js';
import { MISSPELT_KEYS, type Rule, type TextRule } from './schema.js';

export type Warn = (text: string) => void;

/** The values in the files that munet's examples come with. */
const TEMPLATE_VALUES = ['my-network-SSID', 'myS3cr3t', 'my-mqtt-server-hostname', 'my.mqtt.server'];

/**
 * Checks a settings file, and gives it as munet needs it. munet passes over a misspelt key or a wrong value without a
 * word, so what can mean only one thing is put right here, and the rest is refused.
 */
export function checkSettings(document: Document, rule: Rule, warn: Warn, value = document.value): JsonObject {
  return new Check(document, warn).value(value, rule, []) as JsonObject;
}

class Check {
  readonly #document: Document;
  readonly #warn: Warn;

  constructor(document: Document, warn: Warn) {
    this.#document = document;
    this.#warn = warn;
  }

  value(value: Json, rule: Rule, path: JsonPath): Json {
    switch (rule.type) {
      case 'object':
        if (!isObject(value)) throw this.#fault(path, 'must be an object');
        return this.#object(value, rule.keys, path);
      case 'texts':
        if (!Array.isArray(value)) return [this.#text(value, rule, path)];
        return value.map((item, index) => this.#text(item, rule, [...path, index]));
      case 'text':
        return this.#text(value, rule, path);
      case 'boolean':
        if (!/^(true|false)$/.test(String(value))) throw this.#fault(path, 'must be true or false');
        return String(value) === 'true';
      case 'integer': {
        const number = asNumber(value) ?? Number.NaN;
        if (Number.isInteger(number) && number >= rule.min && number <= rule.max) return number;
        throw this.#fault(path, `must be a whole number from ${rule.min} to ${rule.max}`);
      }
    }
  }

  #object(object: JsonObject, rules: Record<string, Rule>, path: JsonPath): JsonObject {
    const known = Object.keys(rules);
    const entries = Object.entries(object).flatMap(([typed, value = null]): [string, Json][] => {
      const here = [...path, typed];
      const meant = (MISSPELT_KEYS.get(typed.toLowerCase()) ?? typed).toLowerCase();
      const key = known.find((name) => name.toLowerCase() === meant);
      if (key === undefined || (key !== typed && key in object)) {
        const near = key ? undefined : nearest(typed, known);
        this.#note(here, `is not read by munet.${near ? ` Did you mean "${near}"?` : ''}`);
        return [[typed, value]];
      }
      if (key !== typed) this.#note(here, `is written as "${key}", which is what munet reads.`);
      return value === null ? [] : [[key, this.value(value, rules[key] as Rule, here)]];
    });
    return Object.fromEntries(entries);
  }

  #text(value: Json, rule: TextRule, path: JsonPath): string {
    if (typeof value !== 'string' && typeof value !== 'number') throw this.#fault(path, 'must be text');
    const typed = typeof value === 'string' ? value : (this.#document.sourceOf(path) ?? String(value));
    const text = rule.tidy?.(typed) ?? typed;
    const fault = rule.fault?.(text);
    if (fault) throw this.#fault(path, fault);
    if (TEMPLATE_VALUES.includes(text)) this.#note(path, "still has the value from munet's example.");
    return text;
  }

  #note(path: JsonPath, text: string): void {
    this.#warn(`${this.#document.name}: "${path.join('.')}" ${text}`);
  }

  #fault(path: JsonPath, text: string): EspctlError {
    const subject = path.length > 0 ? `"${path.join('.')}"` : 'The file';
    return this.#document.fault(path, `${subject} ${text}.`, "Mend it, or add --raw if the file is not muwerk's.");
  }
}
