import {
  decodeProtobuf,
  encodeProtoFields,
  type ProtoField,
  readVarint,
  type ValueType,
  WireType,
  zigzagEncode,
} from 'esphome-client';
import { EspctlError } from '../../core/errors.js';

const MOST_FIELDS = 10_000;

/** A field may be read long after its message came, so a damaged one is reported where it is read. */
export function orBadReply<T>(decode: () => T): T {
  try {
    return decode();
  } catch (cause) {
    throw new EspctlError('BAD_REPLY', 'The device sent a message that cannot be read.', { cause });
  }
}

export type Scalar = string | number | boolean;

/** One protobuf message, read by field number. A field that was left out is zero, false or empty. */
export class Fields {
  readonly #values: Record<number, (Buffer | number)[]>;

  constructor(payload: Buffer) {
    this.#values = orBadReply(() => decodeProtobuf(payload, { maxFieldsPerMessage: MOST_FIELDS }));
  }

  /** A varint or a fixed32. */
  number(field: number): number {
    const value = this.#values[field]?.at(-1) ?? 0;
    return typeof value === 'number' ? value : orBadReply(() => value.readUInt32LE());
  }

  /** With the digits that a 32-bit float really has, so that 0.1 stays 0.1. */
  float(field: number): number {
    const exact = orBadReply(() => this.#buffers(field).at(-1)?.readFloatLE() ?? 0);
    if (Number.isInteger(exact) && Math.abs(exact) <= 2 ** 32) return exact;
    const digits = [6, 7, 8].find((count) => Math.fround(Number(exact.toPrecision(count))) === exact);
    return digits === undefined ? exact : Number(exact.toPrecision(digits));
  }

  text(field: number): string {
    return this.texts(field).at(-1) ?? '';
  }

  texts(field: number): string[] {
    return this.#buffers(field).map(String);
  }

  /** A repeated varint, packed or not. */
  numbers(field: number): number[] {
    return (this.#values[field] ?? []).flatMap((value) => (typeof value === 'number' ? value : unpack(value)));
  }

  messages(field: number): Fields[] {
    return this.#buffers(field).map((payload) => new Fields(payload));
  }

  scalar(field: number, type: ValueType): Scalar {
    if (type === 'string') return this.text(field);
    if (type === 'float') return this.float(field);
    return type === 'bool' ? this.number(field) !== 0 : this.number(field);
  }

  #buffers(field: number): Buffer[] {
    return (this.#values[field] ?? []).filter((value) => typeof value !== 'number');
  }
}

function unpack(packed: Buffer): number[] {
  const values: number[] = [];
  for (let at = 0; at < packed.length; ) {
    const [value, size] = orBadReply(() => readVarint(packed, at));
    values.push(value);
    at += size;
  }
  return values;
}

export function field(fieldNumber: number, type: ValueType, value: Scalar): ProtoField {
  if (type === 'string') return { fieldNumber, wireType: WireType.LENGTH_DELIMITED, value: Buffer.from(String(value)) };
  if (type === 'fixed32') return { fieldNumber, wireType: WireType.FIXED32, value: Number(value) };
  if (type === 'float') {
    const bytes = Buffer.alloc(4);
    bytes.writeFloatLE(Number(value));
    return { fieldNumber, wireType: WireType.FIXED32, value: bytes };
  }
  const varint = type === 'sint32' ? zigzagEncode(Number(value)) : Number(value);
  return { fieldNumber, wireType: WireType.VARINT, value: varint };
}

export function nested(fieldNumber: number, fields: ProtoField[]): ProtoField {
  return { fieldNumber, wireType: WireType.LENGTH_DELIMITED, value: encodeProtoFields(fields) };
}
