import { asObject, asString, type JsonObject } from '../../core/json.js';
import { formatKey, identifiersAmong, type Key } from './key.js';
import { propertiesOf, type Schema, standAlone } from './schema.js';
import { describeExpected } from './validate.js';

export interface OutlineRow {
  /** As it is typed, with N where an entry's number goes. */
  key: string;
  accepts: string;
  title: string;
}

function rowsOf(schema: Schema, key: Key, omitted: string[] = []): OutlineRow[] {
  const fields = Object.keys(propertiesOf(asObject(schema.items)));
  if (fields.length > 0) {
    const identifiers = identifiersAmong(fields);
    const selector = identifiers.length > 0 ? Object.fromEntries(identifiers.map((name) => [name, 'N'])) : 0;
    return rowsOf(asObject(schema.items), [...key, selector], identifiers);
  }
  const properties = Object.entries(propertiesOf(schema)).filter(([name]) => !omitted.includes(name));
  if (properties.length > 0 || key.length === 0) {
    return properties.flatMap(([name, part]) => rowsOf(asObject(part), [...key, name]));
  }
  return [{ key: formatKey(key), accepts: describeExpected(schema), title: asString(schema.title) ?? '' }];
}

/** Every key of a device's schema, one per row. */
export function outline(schema: JsonObject): OutlineRow[] {
  return rowsOf(standAlone(schema), []);
}
