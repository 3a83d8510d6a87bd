import { isDeepStrictEqual } from 'node:util';
import type { Device } from '../../core/device.js';
import { EspctlError, hasCode } from '../../core/errors.js';
import { asObject, type Json, type JsonObject } from '../../core/json.js';
import { isAction, type Plan, perform, unchanged } from '../../core/outcome.js';
import { MASK, redact } from '../../core/secrets.js';
import { listed } from '../../core/text.js';
import type { Config } from '../../drivers/capabilities/config.js';
import type { DeviceContext } from '../../drivers/context.js';
import type { Task } from '../../runtime/task.js';
import { planRevision, type SettingsChanged, type ShownChange } from '../config/change.js';
import { readSource } from '../config/edits.js';
import { formatKey, type Key, keyAt, locate, mapSettings } from '../config/key.js';
import { diffSettings, mergeSettings, withoutKey } from '../config/merge.js';
import { type Schema, schemaAt, typesOf, valueFromText } from '../config/schema.js';
import { repeatedEntries } from '../config/validate.js';
import type { Declaration } from './declaration.js';
import type { FleetOptions, Part } from './part.js';
import { isReference, isSettingReference, lookalikeIn, missingSecret, type Secret } from './references.js';
import type { Visit } from './visit.js';

/** Undefined for a device with no settings that espctl can read by the routes that it knows. */
export async function storedSettings(
  context: DeviceContext & Task,
  signal: AbortSignal,
): Promise<[Config, JsonObject] | undefined> {
  if (!context.has('config')) return undefined;
  const config = await context.use('config');
  try {
    return [config, await config.read(signal)];
  } catch (error) {
    if (hasCode(error, 'UNSUPPORTED')) return undefined;
    throw error;
  }
}

/** A secret that neither this machine nor the device has. */
interface Lacking {
  key: Key;
  secret: Secret;
}

/**
 * Whether something that looks like a reference is the device's own value. Earlier releases wrote such values into
 * backups and exports unescaped, and following one would send a local file or variable to the device.
 */
function isDeviceData({ nameInBackup }: Declaration, stored: JsonObject, value: Json, key: Key): boolean {
  if (!isReference(value)) return false;
  if (nameInBackup !== undefined && !isSettingReference(value, nameInBackup)) return true;
  return isDeepStrictEqual(locate(stored, key)?.value, value);
}

/** Reads the files that the settings refer to. */
async function loadSecrets(declaration: Declaration, stored: JsonObject, warn: (text: string) => void): Promise<void> {
  const isSkipped = (value: Json, key: Key): boolean => {
    const isData = isDeviceData(declaration, stored, value, key);
    if (isData && !isDeepStrictEqual(locate(stored, key)?.value, value)) {
      warn(
        `${formatKey(key)} looks like a reference to a secret. In a backup it is a plain value, and is not followed.`,
      );
    }
    return isData;
  };
  for (const source of declaration.settings) await declaration.references?.load(readSource(source, {}), isSkipped);
}

/** Entries that repeat an index cannot be matched with stored ones, so their list replaces the stored list. */
function layOver(base: JsonObject, layer: JsonObject): JsonObject {
  const lists = [...repeatedEntries(layer)].map((path) => keyAt(layer, path.slice(0, -1)));
  return mergeSettings(
    lists.reduce((rest, key) => (locate(rest, key) ? withoutKey(rest, key) : rest), base),
    layer,
  );
}

/** The settings as they should be. A secret that cannot be had here stays as the device has it, or is left out. */
function wanted(
  declaration: Declaration,
  stored: JsonObject,
  schema: Schema,
  isExact = false,
): { after: JsonObject; lacking: Lacking[] } {
  const { settings, references } = declaration;
  const lacking: Lacking[] = [];
  const reveal = (value: Json, key: Key): Json | undefined => {
    const [name, inner = null] = lookalikeIn(value) ?? [];
    if (name?.startsWith('$')) return { [name.slice(1)]: mapSettings(inner, reveal, [...key, name.slice(1)]) };
    const secret = isDeviceData(declaration, stored, value, key) ? undefined : references?.follow(value);
    if (!secret) return undefined;
    const type = key.reduce<Schema>((parent, step) => schemaAt(parent, step) ?? {}, schema);
    if (secret.value !== undefined) return typesOf(type).length > 0 ? valueFromText(secret.value, type) : secret.value;
    const kept = locate(stored, key);
    if (!kept) lacking.push({ key, secret });
    return kept?.value ?? MASK;
  };
  const layers = settings.map((source) => asObject(mapSettings(readSource(source, schema), reveal)));
  const merged = layers.reduce(layOver, isExact ? {} : stored);
  const stillLacking = lacking.filter(({ key }) => locate(merged, key)?.value === MASK);
  // From the last, since removing an item of a list moves those after it.
  return { after: stillLacking.reduceRight((rest, { key }) => withoutKey(rest, key), merged), lacking: stillLacking };
}

async function planOn(
  context: DeviceContext & Task,
  declaration: Declaration,
  { isExact, force }: FleetOptions,
  signal: AbortSignal,
  warn: (text: string) => void = () => {},
): Promise<{ step: Plan<SettingsChanged>; lacking: Lacking[] }> {
  const [config, stored] = (await storedSettings(context, signal)) ?? [];
  const asDeclared = unchanged({ changes: [], settings: {} });
  if (!config || !stored) {
    if (!declaration.hasOwnSettings) {
      if (context.has('config'))
        context.warn('The default settings were not compared or applied: that takes its "address".');
      return { step: asDeclared, lacking: [] };
    }
    const message = `It has "settings", but espctl cannot read those of this ${context.device.kind} device.`;
    const hint = 'Take them out of the file. An OXRS device needs an "address" for them.';
    throw new EspctlError('UNSUPPORTED', message, { hint });
  }
  await loadSecrets(declaration, stored, warn);
  // Most devices are as declared, and that shows without fetching and compiling their schema.
  const { after, lacking } = wanted(declaration, stored, {}, isExact);
  if (diffSettings(stored, after).length === 0) return { step: asDeclared, lacking };
  const revise = (before: JsonObject, schema: Schema): JsonObject => wanted(declaration, before, schema, isExact).after;
  const [repeat] = repeatedEntries(after);
  if (repeat) warn(`${formatKey(keyAt(after, repeat))} appears twice in its settings. The device obeys the last.`);
  const step = await planRevision(config, context, revise, signal, {
    force,
    isRestore: true,
    sources: declaration.settings.toReversed(),
  });
  return { step, lacking };
}

function shown({ key, ...values }: ShownChange): ShownChange {
  const hide = (value: Json): Json | undefined =>
    typeof value === 'string' && redact(value) !== value ? MASK : undefined;
  return { key: `settings.${key}`, ...asObject(mapSettings(values, hide)) };
}

export async function planSettings(
  visit: Visit,
  device: Device,
  options: FleetOptions,
  signal: AbortSignal,
): Promise<Part[]> {
  const { declaration } = visit;
  if (declaration.settings.length === 0) return [];
  const { step, lacking } = await visit.withLink(
    device,
    (context, signal) => planOn(context, declaration, options, signal, (text) => context.warn(text)),
    signal,
  );
  const unmendable = lacking.map(({ key, secret }) => ({
    changes: [shown({ key: formatKey(key), to: MASK })],
    sends: [],
    blockedBy: missingSecret(`the setting ${formatKey(key)}`, secret),
  }));
  const changes = isAction(step) ? (step.preview as SettingsChanged).changes : [];
  if (!isAction(step) || changes.length === 0) return unmendable;
  const erased = changes.filter(({ to }) => to === undefined).map(({ key }) => key);
  const mendable: Part = {
    changes: changes.map(shown).sort((one, other) => (one.key < other.key ? -1 : 1)),
    sends: step.sends,
    guard: erased.length > 0 ? `erase ${listed(erased)} on ${device.name}` : undefined,
    perform: (signal) =>
      visit.withLink(
        device,
        async (context, signal) => perform((await planOn(context, declaration, options, signal)).step, signal),
        signal,
      ),
  };
  return [mendable, ...unmendable];
}
