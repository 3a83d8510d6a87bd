import { asNumber, isObject, type Json, type JsonObject } from '../../core/json.js';
import type { JsonPath } from '../../core/json-path.js';
import { nearest } from '../../core/text.js';
import type { Document } from '../../formats/document.js';
import { MISSPELT_KEYS, type Rule, type TextRule } from './settings-schema.js';

export type Warn = (text: string) => void;

/** The values in the files that munet's examples come with. */
const TEMPLATE_VALUES = ['my-network-SSID', 'myS3cr3t', 'my-mqtt-server-hostname', 'my.mqtt.server'];

/**
 * Checks a settings file, and returns it as munet needs it. munet silently ignores a misspelt key or a wrong value, so
 * what is unambiguous is corrected here, and the rest is refused.
 */
export function checkSettings(document: Document, rule: Rule, warn: Warn, value = document.value): JsonObject {
  const note = (path: JsonPath, text: string): void => warn(`${document.name}: "${path.join('.')}" ${text}`);
  const invalid = (path: JsonPath, text: string): Error => {
    const subject = path.length > 0 ? `"${path.join('.')}"` : 'The file';
    return document.fault(path, `${subject} ${text}.`, "Fix it, or add --raw if the file is not muwerk's.");
  };

  function check(value: Json, rule: Rule, path: JsonPath): Json {
    switch (rule.type) {
      case 'object':
        if (!isObject(value)) throw invalid(path, 'must be an object');
        return checkObject(value, rule.keys, path);
      case 'texts':
        if (!Array.isArray(value)) return [checkText(value, rule, path)];
        return value.map((item, index) => checkText(item, rule, [...path, index]));
      case 'text':
        return checkText(value, rule, path);
      case 'boolean':
        if (!/^(true|false)$/.test(String(value))) throw invalid(path, 'must be true or false');
        return String(value) === 'true';
      case 'integer': {
        const number = asNumber(value) ?? Number.NaN;
        if (Number.isInteger(number) && number >= rule.min && number <= rule.max) return number;
        throw invalid(path, `must be a whole number from ${rule.min} to ${rule.max}`);
      }
    }
  }

  function checkObject(object: JsonObject, rules: Record<string, Rule>, path: JsonPath): JsonObject {
    const known = Object.keys(rules);
    const entries = Object.entries(object).flatMap(([typed, value = null]): [string, Json][] => {
      const here = [...path, typed];
      const meant = (MISSPELT_KEYS.get(typed.toLowerCase()) ?? typed).toLowerCase();
      const key = known.find((name) => name.toLowerCase() === meant);
      if (key === undefined || (key !== typed && key in object)) {
        const near = key ? undefined : nearest(typed, known);
        note(here, `is not read by munet.${near ? ` Did you mean "${near}"?` : ''}`);
        return [[typed, value]];
      }
      if (key !== typed) note(here, `is written as "${key}", which is what munet reads.`);
      return value === null ? [] : [[key, check(value, rules[key] as Rule, here)]];
    });
    return Object.fromEntries(entries);
  }

  function checkText(value: Json, rule: TextRule, path: JsonPath): string {
    if (typeof value !== 'string' && typeof value !== 'number') throw invalid(path, 'must be text');
    const typed = typeof value === 'string' ? value : (document.sourceOf(path) ?? String(value));
    const text = rule.normalise?.(typed) ?? typed;
    const problem = rule.problem?.(text);
    if (problem) throw invalid(path, problem);
    if (TEMPLATE_VALUES.includes(text)) note(path, "still has the value from munet's example.");
    return text;
  }

  return check(value, rule, []) as JsonObject;
}
