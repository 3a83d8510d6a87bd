import { type DateTimeType, normalizeDateTime } from '../../core/date-time.js';
import { badInput, EspctlError } from '../../core/errors.js';
import { tryParseJson } from '../../core/json.js';
import { keepSecret } from '../../core/secrets.js';
import { listed, suggest } from '../../core/text.js';
import type { Control, Entity, EntityCommand } from '../../drivers/capabilities/entities.js';

type ControlOf<Type> = Control & { type: Type };

const SYNONYMS = new Map([
  ['on', ['true', 'yes', '1']],
  ['off', ['false', 'no', '0']],
  ['close', ['closed']],
  ['lock', ['locked']],
]);
const NUMBER = /^([+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?) *%?$/i;
const CLOCK_FORMS = { date: '2027-03-31', time: '07:30 or 07:30:15', datetime: '2027-03-31 07:30' };
/** No text entity holds more, and a frame of the native API has little room beyond it. */
const LONGEST_TEXT_BYTES = 4096;

/** `fan_mode`, `fan-mode` and `fanMode` are one word. */
const fold = (word: string): string =>
  word
    .trim()
    .normalize()
    .toLowerCase()
    .replace(/(?<=\p{L})[-_](?=\p{L})/gu, '');

function matchOption(text: string, options: string[]): string | undefined {
  return (
    options.find((option) => option === text) ??
    options.find((option) => fold(option) === fold(text)) ??
    options.find((option) => SYNONYMS.get(option)?.includes(fold(text)))
  );
}

function parseNumber(text: string, { min, max, step }: ControlOf<'number'>, label: string): number {
  const number = Number(NUMBER.exec(text.trim())?.[1]);
  if (!Number.isFinite(Math.fround(number)))
    throw badInput(`${label} needs a number, not "${text}".`, 'Write it like 21.5.');
  if (number < (min ?? number) || number > (max ?? number)) {
    throw badInput(`${label} accepts ${min} to ${max}, not ${number}.`);
  }
  const isOnGrid = (from: number, size: number): boolean =>
    Math.abs((number - from) / size - Math.round((number - from) / size)) < 1e-3;
  if (step && !isOnGrid(min ?? 0, step) && !isOnGrid(0, step)) {
    throw badInput(`${label} goes in steps of ${step}, so it cannot be ${number}.`);
  }
  return number;
}

function parseText(text: string, { minLength = 0, maxLength, secret }: ControlOf<'text'>, label: string): string {
  if (secret) keepSecret(text);
  const [bytes, most] = [Buffer.byteLength(text), maxLength || LONGEST_TEXT_BYTES];
  if (bytes >= minLength && bytes <= most) return text;
  throw badInput(`${label} accepts ${minLength} to ${most} bytes of text, not ${bytes}.`);
}

function parseClock(text: string, type: DateTimeType, label: string): string {
  const normal = normalizeDateTime(text, type);
  if (normal) return normal;
  throw badInput(`${label} needs a ${type} from 1970 on, not "${text}".`, `Write it like ${CLOCK_FORMS[type]}.`);
}

function parseOne(text: string, control: Control, label: string): string | number {
  if (control.type === 'number') return parseNumber(text, control, label);
  if (control.type === 'text') return parseText(text, control, label);
  if (control.type !== 'choice') return parseClock(text, control.type, label);
  const option = matchOption(text, control.options);
  if (option !== undefined) return option;
  throw badInput(`${label} does not accept "${text}".`, `Choose from: ${listed(control.options, 30)}.`);
}

/** A list is `a,b`, or JSON where an item holds a comma. */
function parseField(text: string, control: Control, label: string): EntityCommand[string] {
  if (!control.list) return parseOne(text, control, label);
  // Numbers are put in quotes first, so that 1.10 in a list of strings stays as it was typed.
  const quoted = (): string =>
    text.replace(/"(?:[^"\\]|\\.)*"|-?\d[\d.e+-]*/gi, (token) => (token.startsWith('"') ? token : `"${token}"`));
  const json = tryParseJson(text) && tryParseJson(quoted());
  const items = Array.isArray(json) ? json.map(String) : text.split(',').filter(() => text !== '');
  return items.map((item) => parseOne(item, control, label));
}

/** A word with no field name is the value. If the value must be a word, a number is the position, speed or target. */
function fieldOfBareWord(word: string, { accepts }: Entity): string {
  const meansOff = word.trim() === '0' && accepts.value?.type === 'choice' && accepts.value.options.includes('off');
  const numeric = Object.keys(accepts).find((field) => accepts[field]?.type === 'number');
  return numeric && NUMBER.test(word.trim()) && !meansOff ? numeric : 'value';
}

function split(word: string, entity: Entity): [field: string, text: string] {
  const fields = Object.keys(entity.accepts);
  if (fields.length === 1 && fields[0] === 'value' && entity.domain !== 'action') return ['value', word];
  const [, typed, text = word] = /^([\w-]+)=(.*)$/s.exec(word) ?? [];
  const name = typed ?? (entity.domain === 'action' ? undefined : fieldOfBareWord(word, entity));
  const field = fields.find((one) => one === name) ?? fields.find((one) => fold(one) === fold(name ?? ''));
  if (field) return [field, text];
  const hint = fields.length > 0 ? suggest(typed ?? '', fields) : 'It has no fields.';
  throw badInput(typed ? `"${entity.name}" has no field "${typed}".` : `"${entity.name}" needs FIELD=VALUE.`, hint);
}

/** Reads what follows an entity's name on the command line: a value, `field=value` words, or both. */
export function parseCommand(entity: Entity, words: string[], code?: string): EntityCommand {
  const { name, domain, accepts } = entity;
  const fields = Object.keys(accepts);
  if (fields.length === 0 && domain !== 'action') {
    throw new EspctlError('UNSUPPORTED', `"${name}" is a ${domain}, which can only be read.`);
  }
  const given = words.map((word) => split(word, entity));
  if (code !== undefined) {
    if (!accepts.code) throw badInput(`"${name}" accepts no code.`, 'Leave out --code.');
    given.push(['code', code]);
  }
  if (given.length === 0 && domain === 'button') return { value: 'press' };

  const command = new Map<string, EntityCommand[string]>();
  for (const [field, text] of given) {
    const control = accepts[field] as Control;
    if (command.has(field)) {
      const hint = `It accepts: ${describeControls(accepts)}. Put quotes around a value with spaces.`;
      throw badInput(`The ${field} is given twice.`, hint);
    }
    command.set(field, parseField(text, control, field === 'value' ? `"${name}"` : `The ${field} of "${name}"`));
  }
  const missing = fields.filter((field) => !command.has(field));
  if (domain === 'action' && missing.length > 0) {
    throw badInput(`"${name}" also needs ${listed(missing)}.`, `Give each as in ${missing[0]}=VALUE.`);
  }
  if (domain !== 'action' && [...command.keys()].every((field) => field === 'code')) {
    throw badInput(`"${name}" needs a value.`, `It accepts: ${describeControls(accepts)}.`);
  }
  return Object.fromEntries(command);
}

function describeControl(control: Control): string {
  if (control.type === 'choice') return control.options.join('|');
  const isBounded = control.type === 'number' && control.max !== undefined && control.max < 2 ** 31 - 1;
  return isBounded ? `${control.min}..${control.max}` : control.type.toUpperCase();
}

/** What can follow an entity's name, as in `open|close position=0..100`. */
export function describeControls(accepts: Entity['accepts']): string {
  const describe = ([field, control]: [string, Control]): string =>
    `${field === 'value' ? '' : `${field}=`}${describeControl(control)}${control.list ? ',…' : ''}`;
  return Object.entries(accepts).map(describe).join(' ');
}
