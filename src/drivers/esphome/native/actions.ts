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
export interface UserAction extends NodeEntity {
  /** Returns the response, if the action has `supports_response`. */
  call(command: EntityCommand, signal: AbortSignal): Promise<Reading | undefined>;
}

export function userActionOf(listing: Fields, connection: ApiConnection): UserAction {
  const [name, key, response] = [listing.text(1), listing.number(2), listing.number(4)];
  const parameters = listing.messages(3).flatMap((parameter): [string, ArgumentType][] => {
    const type = ARGUMENT_TYPES[parameter.number(2)];
    return type ? [[parameter.text(1), type]] : [];
  });
  return {
    id: idOf('action', name),
    domain: 'action',
    name,
    accepts: Object.fromEntries(parameters.map(([parameter, { control }]) => [parameter, control])),
    async call(command, signal) {
      const answers = response !== RESPONSE.none;
      connection.send(MessageType.EXECUTE_SERVICE_REQUEST, [
        field(1, 'fixed32', key),
        ...parameters.map(([parameter, type]) => nested(2, encodeArgument(type, command[parameter]))),
        ...(answers ? [field(3, 'varint', CALL_ID), field(4, 'bool', response !== RESPONSE.statusOnly)] : []),
      ]);
      if (!answers) return undefined;
      const answer = await connection.next(MessageType.EXECUTE_SERVICE_RESPONSE, signal);
      if (answer.number(2) !== 0) return { value: tryParseJson(answer.text(4)) ?? null };
      throw new EspctlError('REFUSED', `The action ${name} failed: ${answer.text(3) || 'no reason given'}.`);
    },
  };
}

function encodeArgument({ valueType, fieldNumber }: ArgumentType, given: EntityCommand[string]): ProtoField[] {
  return [given ?? []]
    .flat()
    .map((value) => field(fieldNumber, valueType, valueType === 'bool' ? value === 'on' : value));
}
