import { DATE_TIME_EXAMPLES, normalizeDateTime } from '../../core/date-time.js';
import { badInput, EspctlError, toEspctlError } from '../../core/errors.js';
import { asObject, type Json, type JsonObject } from '../../core/json.js';
import { type Action, confirmed, sent } from '../../core/outcome.js';
import { isSecretName } from '../../core/secrets.js';
import type { Change } from '../../core/setting.js';
import { listed } from '../../core/text.js';
import type { Config } from '../capabilities/config.js';
import { type Entities, type Entity, hasState, type Reading, stepOf } from '../capabilities/entities.js';
import type { DeviceContext } from '../context.js';
import { nodeOf } from './connect.js';
import { entitiesThrough, isSecret } from './entities.js';
import { runsAction, SETTING_DOMAINS } from './facts.js';
import { compact, type NodeEntity } from './transport.js';

const WITHOUT_DISCOVERY = 'its settings, which MQTT shows only with discovery';

const fullName = ({ name, subDevice }: Entity): string => (subDevice ? `${subDevice} ${name}` : name);
const slugOf = (entity: Entity): string =>
  fullName(entity)
    .normalize()
    .toLowerCase()
    .match(/[\p{L}\p{M}\p{N}]+/gu)
    ?.join('_') ?? '';

function isSetting(entity: NodeEntity): boolean {
  const isPassword = isSecret(entity) || (entity.domain === 'text' && isSecretName(slugOf(entity)));
  return SETTING_DOMAINS.includes(entity.domain) && !!entity.accepts.value && !isPassword && !runsAction(entity);
}

interface Setting {
  entity: NodeEntity;
  /** Its key within its domain. */
  name: string;
}

/** Names that differ only in punctuation keep it, except for the characters that a key cannot hold. */
function settingsOf(entities: NodeEntity[]): Setting[] {
  const settings = entities.filter(isSetting).map((entity) => ({ entity, name: slugOf(entity) }));
  const keys = settings.map(({ entity, name }) => `${entity.domain}.${name}`);
  return settings.map(({ entity, name }, at) => {
    const isUnique = name !== '' && !keys.some((key, other) => other !== at && key === keys[at]);
    return { entity, name: isUnique ? name : entity.id.slice(entity.domain.length + 1).replace(/[.[\]=]/g, '_') };
  });
}

function byDomain(settings: Setting[], valueFor: (setting: Setting, at: number) => Json): Record<string, JsonObject> {
  const groups: Record<string, JsonObject> = {};
  for (const [at, setting] of settings.entries()) {
    const [{ domain }, value] = [setting.entity, valueFor(setting, at)];
    if (value !== null) groups[domain] = { ...groups[domain], [setting.name]: value };
  }
  return groups;
}

const closedObject = (properties: JsonObject): JsonObject => ({
  type: 'object',
  properties,
  additionalProperties: false,
});

function schemaOf({ entity }: Setting): JsonObject {
  const [control, title] = [entity.accepts.value, fullName(entity)];
  if (!control || entity.domain === 'switch') return { title, type: 'boolean' };
  if (control.type === 'choice') return { title, type: 'string', enum: control.options };
  if (control.type === 'number') return compact({ title, type: 'number', minimum: control.min, maximum: control.max });
  if (control.type !== 'text') return { title, type: 'string', format: `local-${control.type}` };
  return compact({ title, type: 'string', minLength: control.minLength, maxLength: control.maxLength || undefined });
}

/** Refuses what the schema cannot express. The node would ignore such a value, and say so only in its log. */
function checkText({ accepts: { value: control } }: Entity, text: string, label: string): void {
  if (!control || control.type === 'choice' || control.type === 'number') return;
  if (control.type === 'text') {
    const bytes = Buffer.byteLength(text);
    if (!control.maxLength || bytes <= control.maxLength) return;
    throw badInput(`${label} holds ${control.maxLength} bytes of text, not ${bytes}.`, 'Shorten it.');
  }
  if (normalizeDateTime(text, control.type) === text) return;
  const hint = `Write it like ${DATE_TIME_EXAMPLES[control.type]}.`;
  throw badInput(`${label} needs a ${control.type} from 1970 on, not "${text}".`, hint);
}

const settingValue = ({ domain }: Entity, { value }: Reading): Json =>
  domain === 'switch' && value !== null ? value === 'on' : value;

function shows(entity: Entity, reading: Reading, wanted: Json): boolean {
  const value = settingValue(entity, reading);
  if (typeof value !== 'number' || typeof wanted !== 'number') return value === wanted;
  // The device stores a 32-bit float, and MQTT prints six decimals.
  const tolerance = Math.min(1e-6 * Math.max(1, Math.abs(wanted)), stepOf(entity, 'value') / 4);
  return Math.abs(Math.fround(value) - Math.fround(wanted)) <= tolerance;
}

/** A node's settings are its entities of the category `config`, as in `number.led_brightness`. */
function configThrough(entities: Entities, nodeEntities: NodeEntity[], context: DeviceContext): Config {
  const candidates = nodeEntities.filter(
    (entity) => entity.category === 'config' && hasState(entity) && entity.domain !== 'update',
  );
  const settings = settingsOf(candidates);
  const readAll = (signal: AbortSignal): Promise<Reading[]> =>
    Promise.all(settings.map(({ entity }) => entities.read(entity, signal)));

  async function prepare({ key, to }: Change, signal: AbortSignal) {
    const label = key.join('.');
    if (to === undefined) throw badInput(`${label} cannot be removed from an ESPHome node.`, 'Set a value instead.');
    const { entity } = settings.find(({ entity, name }) => `${entity.domain}.${name}` === label) ?? {};
    if (!entity) throw badInput(`${context.device.name} has no setting ${label}.`, 'See `espctl config get`.');
    const value = typeof to === 'boolean' ? (to ? 'on' : 'off') : typeof to === 'number' ? to : String(to);
    checkText(entity, String(value), label);
    const write = entities.prepare(entity, { value }, await entities.read(entity, signal));
    return { label, write, isDone: (reading: Reading) => shows(entity, reading, to) };
  }

  return {
    hasFixedKeys: true,
    async read(signal) {
      const readings = await readAll(signal);
      return byDomain(settings, ({ entity }, at) => settingValue(entity, readings[at] ?? { value: null }));
    },
    async schema() {
      const groups = Object.entries(byDomain(settings, schemaOf));
      const properties = groups.map(([domain, group]) => [domain, closedObject(group)]);
      return closedObject(asObject(Object.fromEntries(properties)));
    },
    async omitted(signal) {
      const readings = await readAll(signal);
      const saved = settings.filter((_, at) => readings[at]?.value !== null).map(({ entity }) => entity);
      const unsaved = candidates.filter((entity) => !saved.includes(entity) && !runsAction(entity));
      const hidden = nodeEntities.some(({ hidesCategory }) => hidesCategory) ? [WITHOUT_DISCOVERY] : [];
      return ['its YAML file', ...hidden, ...unsaved.map(({ id }) => id)];
    },
    async apply({ changes }, signal): Promise<Action<object>> {
      const writes = await Promise.all(changes.map((change) => prepare(change, signal)));
      return {
        sends: writes.flatMap(({ write }) => write.sends),
        async perform(signal) {
          const applied: string[] = [];
          let doubt: string | undefined;
          for (const { label, write, isDone } of writes) {
            try {
              const report = await context.step(signal, context.timeoutMs, (step) => write.perform(isDone, step));
              if (report.outcome === 'sent') doubt ??= report.note;
            } catch (error) {
              if (applied.length === 0) throw error;
              const { code, message, hint } = toEspctlError(error);
              throw new EspctlError(code, `${message} Already applied: ${listed(applied)}.`, {
                hint,
                maybeApplied: true,
              });
            }
            applied.push(label);
          }
          return doubt ? sent({}, doubt) : confirmed({});
        },
      };
    },
  };
}

export async function open(context: DeviceContext): Promise<Config> {
  const { transport, entities } = await context.shared(nodeOf);
  return configThrough(entitiesThrough(transport, entities, context), entities, context);
}
