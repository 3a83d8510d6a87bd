import { MessageType, type ProtoField, type ValueType } from 'esphome-client';
import { EspctlError } from '../../../core/errors.js';
import { tryParseJson } from '../../../core/json.js';
import type { ApiConnection } from '../../../protocols/esphome-api/connection.js';
import { type Fields, field, nested } from '../../../protocols/esphome-api/fields.js';
import type { Control, EntityCommand, Reading } from '../../capabilities/entities.js';
import { idOf, type NodeEntity } from '../transport.js';
import { ON_OFF } from '../vocabulary.js';

interface ArgumentType {
  control: Control;
  valueType: ValueType;
  fieldNumber: number;
}

const INTEGER: Control = { type: 'number', min: -(2 ** 31), max: 2 ** 31 - 1, step: 1 };

/** In the order of the API's ServiceArgType. */
const ARGUMENT_TYPES: ArgumentType[] = [
  { control: ON_OFF, valueType: 'bool', fieldNumber: 1 },
  { control: INTEGER, valueType: 'sint32', fieldNumber: 5 },
  { control: { type: 'number' }, valueType: 'float', fieldNumber: 3 },
  { control: { type: 'text' }, valueType: 'string', fieldNumber: 4 },
  { control: { ...ON_OFF, list: true }, valueType: 'bool', fieldNumber: 6 },
  { control: { ...INTEGER, list: true }, valueType: 'sint32', fieldNumber: 7 },
  { control: { type: 'number', list: true }, valueType: 'float', fieldNumber: 8 },
  { control: { type: 'text', list: true }, valueType: 'string', fieldNumber: 9 },
];

const RESPONSE = { none: 0, statusOnly: 100 };
const CALL_ID = 1;

/** An entry of `api: actions:` in a device's YAML. */
export class UserAction {
  readonly entity: NodeEntity;
  readonly #key: number;
  readonly #response: number;
  readonly #parameters: [name: string, type: ArgumentType][];

  constructor(listing: Fields) {
    const name = listing.text(1);
    this.#key = listing.number(2);
    this.#response = listing.number(4);
    this.#parameters = listing.messages(3).flatMap((parameter): [string, ArgumentType][] => {
      const type = ARGUMENT_TYPES[parameter.number(2)];
      return type ? [[parameter.text(1), type]] : [];
    });
    const accepts = Object.fromEntries(this.#parameters.map(([parameter, { control }]) => [parameter, control]));
    this.entity = { id: idOf('action', name), domain: 'action', name, accepts };
  }

  /** Returns the response, if the action has `supports_response`. */
  async call(connection: ApiConnection, command: EntityCommand, signal: AbortSignal): Promise<Reading | undefined> {
    const answers = this.#response !== RESPONSE.none;
    connection.send(MessageType.EXECUTE_SERVICE_REQUEST, [
      field(1, 'fixed32', this.#key),
      ...this.#parameters.map(([name, type]) => nested(2, encodeArgument(type, command[name]))),
      ...(answers ? [field(3, 'varint', CALL_ID), field(4, 'bool', this.#response !== RESPONSE.statusOnly)] : []),
    ]);
    if (!answers) return undefined;
    const answer = await connection.next(MessageType.EXECUTE_SERVICE_RESPONSE, signal);
    if (answer.number(2) !== 0) return { value: tryParseJson(answer.text(4)) ?? null };
    throw new EspctlError('REFUSED', `The action ${this.entity.name} failed: ${answer.text(3) || 'no reason given'}.`);
  }
}

function encodeArgument({ valueType, fieldNumber }: ArgumentType, given: EntityCommand[string]): ProtoField[] {
  return [given ?? []]
    .flat()
    .map((value) => field(fieldNumber, valueType, valueType === 'bool' ? value === 'on' : value));
}
