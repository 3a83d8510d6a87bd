import {
  type CommandSchema,
  ENTITY_SCHEMAS,
  type EntitySchema,
  type ListEntitiesSchema,
  type ProtoField,
  type StateSchema,
} from 'esphome-client';
import type { Json, JsonObject } from '../../core/json.js';
import { type Fields, field, type Scalar } from './fields.js';

/** What names an entity on one connection. Sub-devices can share a key, and so can domains. */
export interface EntityAddress {
  domain: string;
  deviceId: number;
  key: number;
}

/** A listing or a state. Values go by the names in api.proto, in camel case, and enums by their lower-case names. */
export interface EntityMessage extends EntityAddress {
  values: JsonObject;
}

export type CommandValues = Record<string, Scalar | undefined>;

const SCHEMAS: Record<string, EntitySchema> = ENTITY_SCHEMAS;
const BY_LISTING = new Map(Object.values(SCHEMAS).map((schema) => [schema.listEntities.messageType, schema]));
const BY_STATE = new Map(Object.values(SCHEMAS).map((schema) => [schema.state.messageType, schema]));

function decode(domain: string, schema: ListEntitiesSchema | StateSchema, message: Fields): EntityMessage {
  const named = (name: string, value: Scalar): Json => {
    const [label] = Object.entries(schema.enumMappings?.[name] ?? {}).find(([, number]) => number === value) ?? [];
    return label?.toLowerCase() ?? value;
  };
  const values: JsonObject = {};
  for (const [name, { fieldNumber, valueType }] of Object.entries(schema.fields)) {
    values[name] = named(name, message.scalar(fieldNumber, valueType));
  }
  const repeated = 'repeatedFields' in schema ? schema.repeatedFields : undefined;
  for (const [name, { fieldNumber, valueType }] of Object.entries(repeated ?? {})) {
    const items = valueType === 'string' ? message.texts(fieldNumber) : message.numbers(fieldNumber);
    values[name] = items.map((item) => named(name, item));
  }
  for (const { fieldNumber, bits } of Object.values(schema.packedBitsFields ?? {})) {
    for (const [name, { bit }] of Object.entries(bits)) values[name] ||= (message.number(fieldNumber) & bit) !== 0;
  }
  const [deviceId, key] = [message.number(schema.deviceIdFieldNumber), message.number(schema.keyFieldNumber)];
  return { domain, deviceId, key, values };
}

/** Returns undefined for a message that lists no entity of a known domain. */
export function decodeListing(type: number, read: () => Fields): EntityMessage | undefined {
  const schema = BY_LISTING.get(type);
  if (!schema) return undefined;
  const message = read();
  const listing = decode(schema.type, schema.listEntities, message);
  listing.values.name = message.text(schema.listEntities.nameFieldNumber);
  return listing;
}

export function decodeState(type: number, read: () => Fields): EntityMessage | undefined {
  const schema = BY_STATE.get(type);
  return schema && decode(schema.type, schema.state, read());
}

/** Encodes the fields whose presence is flagged in a shared bitmask. */
function maskedFields(schema: CommandSchema, given: Map<string, Scalar>): ProtoField[] {
  const fields: ProtoField[] = [];
  let present = 0;
  for (const [name, { bit, fieldNumber, valueType }] of Object.entries(schema.bitmaskFields ?? {})) {
    const value = given.get(name);
    if (value === undefined) continue;
    present |= bit;
    fields.push(field(fieldNumber, valueType, value));
  }
  for (const { fieldNumber, bits } of Object.values(schema.packedBitsFields ?? {})) {
    let packed = 0;
    for (const [name, { bit, hasFieldBit = 0 }] of Object.entries(bits)) {
      if (given.has(name)) present |= hasFieldBit;
      if (given.get(name)) packed |= bit;
    }
    fields.push(field(fieldNumber, 'varint', packed));
  }
  return schema.bitmaskFieldNumber ? [field(schema.bitmaskFieldNumber, 'varint', present), ...fields] : [];
}

export function encodeCommand(address: EntityAddress, values: CommandValues): [type: number, fields: ProtoField[]] {
  const schema = SCHEMAS[address.domain]?.command;
  if (!schema) throw new Error(`A ${address.domain} accepts no command.`);
  const given = new Map<string, Scalar>();
  for (const [name, value] of Object.entries(values)) {
    if (value !== undefined) given.set(name, schema.enumMappings?.[name]?.[String(value)] ?? value);
  }
  const fields = [...given].flatMap(([name, value]) => {
    const [always, optional] = [schema.fields[name], schema.hasPatternFields[name]];
    if (always) return field(always.fieldNumber, always.valueType, value);
    if (!optional) return [];
    return [field(optional.hasFieldNumber, 'bool', true), field(optional.valueFieldNumber, optional.valueType, value)];
  });
  const subDevice = address.deviceId === 0 ? [] : [field(schema.deviceIdFieldNumber, 'varint', address.deviceId)];
  const key = field(schema.keyFieldNumber, 'fixed32', address.key);
  return [schema.messageType, [key, ...fields, ...maskedFields(schema, given), ...subDevice]];
}
