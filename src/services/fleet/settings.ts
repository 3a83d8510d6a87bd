import type { Device } from '../../core/device.js';
import { EspctlError, hasCode } from '../../core/errors.js';
import { asObject, isObject, type Json, type JsonObject } from '../../core/json.js';
import { isAction, perform, type Step } from '../../core/outcome.js';
import { MASK, redact } from '../../core/secrecy.js';
import { listed } from '../../core/text.js';
import type { Config } from '../../drivers/capabilities/config.js';
import { planRevision, type SettingsChanged, type ShownChange } from '../config/change.js';
import { readSource, typeKey } from '../config/edits.js';
import { formatKey, identityOf, type Key, locate } from '../config/key.js';
import { diffSettings, mergeSettings } from '../config/merge.js';
import { type Schema, typesOf, valueFromText } from '../config/schema.js';
import type { DeviceTask } from '../run/device-task.js';
import type { Declaration } from './declaration.js';
import type { FleetOptions, Part } from './part.js';
import { missingSecret } from './references.js';
import type { Visit } from './visit.js';

/** Changes each value that `change` gives something for, and looks inside the others. */
export function mapSettings(value: Json, change: (value: Json, key: Key) => Json | undefined, key: Key = []): Json {
  const changed = change(value, key);
  if (changed !== undefined) return changed;
  if (Array.isArray(value)) return value.map((item, at) => mapSettings(item, change, [...key, identityOf(item) ?? at]));
  if (!isObject(value)) return value;
  const members = Object.entries(value).map(([name, item]) => [
    name,
    mapSettings(item ?? null, change, [...key, name]),
  ]);
  return Object.fromEntries(members);
}

/** A device's settings, and whether it has any that espctl can read by the routes that it knows. */
export async function storedSettings(link: DeviceTask): Promise<[Config, JsonObject] | undefined> {
  if (!link.has('config')) return undefined;
  const config = await link.use('config');
  try {
    return [config, await config.read()];
  } catch (error) {
    if (hasCode(error, 'UNSUPPORTED')) return undefined;
    throw error;
  }
}

/** The settings as they should be. A secret that cannot be had here stays as the device has it. */
function wanted(
  { settings, references }: Declaration,
  stored: JsonObject,
  schema: Schema,
  isExact = false,
): JsonObject {
  const reveal = (value: Json, key: Key): Json | undefined => {
    const secret = references?.follow(value);
    if (!secret) return undefined;
    const type = typeKey(key, schema).schema ?? {};
    if (secret.value !== undefined) return typesOf(type).length > 0 ? valueFromText(secret.value, type) : secret.value;
    const kept = locate(stored, key);
    if (kept) return kept.value;
    throw missingSecret(`the setting ${formatKey(key)}`, secret);
  };
  const layers = settings.map((source) => asObject(mapSettings(readSource(source, schema), reveal)));
  return layers.reduce(mergeSettings, isExact ? {} : stored);
}

async function planOn(
  link: DeviceTask,
  declaration: Declaration,
  { isExact, force }: FleetOptions,
): Promise<Step<SettingsChanged> | undefined> {
  const [config, stored] = (await storedSettings(link)) ?? [];
  if (!config || !stored) {
    if (!declaration.hasOwnSettings) return undefined;
    throw new EspctlError(
      'UNSUPPORTED',
      `It has "settings", but espctl cannot read those of this ${link.device.kind} device.`,
      {
        hint: 'Take them out of the file. An OXRS device needs an "address" for them.',
      },
    );
  }
  // Most devices are as declared, and that shows without fetching and compiling their schema.
  if (diffSettings(stored, wanted(declaration, stored, {}, isExact)).length === 0) return undefined;
  const revise = (before: JsonObject, schema: Schema): JsonObject => wanted(declaration, before, schema, isExact);
  return planRevision(config, link, revise, { force, sources: declaration.settings.toReversed() });
}

function shown({ key, ...values }: ShownChange): ShownChange {
  const hide = (value: Json): Json | undefined =>
    typeof value === 'string' && redact(value) !== value ? MASK : undefined;
  return { key: `settings.${key}`, ...asObject(mapSettings(values, hide)) };
}

export async function planSettings(visit: Visit, device: Device, options: FleetOptions): Promise<Part | undefined> {
  const { declaration } = visit;
  if (declaration.settings.length === 0) return undefined;
  const step = await visit.withLink(device, (link) => planOn(link, declaration, options));
  if (!step || !isAction(step)) return undefined;
  const { changes } = step.preview as SettingsChanged;
  if (changes.length === 0) return undefined;
  const erased = changes.filter(({ to }) => to === undefined).map(({ key }) => key);
  return {
    changes: changes.map(shown),
    sends: step.sends,
    guard: erased.length > 0 ? `erase ${listed(erased)} on ${device.name}` : undefined,
    perform: () =>
      visit.withLink(device, async (link) => {
        const fresh = await planOn(link, declaration, options);
        return fresh ? perform(fresh) : { outcome: 'unchanged', data: {} };
      }),
  };
}
