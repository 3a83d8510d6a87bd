import { isDeepStrictEqual } from 'node:util';
import type { Device } from '../../core/device.js';
import { EspctlError, hasCode } from '../../core/errors.js';
import { asObject, type Json, type JsonObject } from '../../core/json.js';
import { hazard, isAction, type Plan, perform, unchanged } from '../../core/outcome.js';
import { MASK, redact } from '../../core/secrets.js';
import { listed } from '../../core/text.js';
import type { Config } from '../../drivers/capabilities/config.js';
import type { DeviceContext } from '../../drivers/context.js';
import type { Task } from '../../runtime/task.js';
import { type Adoption, applyDifferences, type Difference } from '../adopt/adoption.js';
import { planRevision, type SettingsChanged, type ShownChange } from '../config/change.js';
import { readSource } from '../config/edits.js';
import { formatKey, type Key, keyAt, locate, mapSettings } from '../config/key.js';
import { diffSettings, mergeSettings, withoutKey, withoutMatching, withWholeEntries } from '../config/merge.js';
import { type Schema, schemaAt, typesOf, valueFromText } from '../config/schema.js';
import { acceptsKey } from '../config/select.js';
import { repeatedEntries } from '../config/validate.js';
import type { Declaration, FleetOptions } from './declaration.js';
import { isReference, isSettingReference, lookalikeIn, missingSecret, type Secret } from './references.js';
import { type Target, withDevice } from './target.js';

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
interface MissingSecret {
  key: Key;
  secret: Secret;
  /** The device has the setting, but it is empty now. */
  isCleared?: boolean;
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
function overlay(base: JsonObject, layer: JsonObject): JsonObject {
  const lists = [...repeatedEntries(layer)].map((path) => keyAt(layer, path.slice(0, -1)));
  return mergeSettings(
    lists.reduce((rest, key) => (locate(rest, key) ? withoutKey(rest, key) : rest), base),
    layer,
  );
}

/** The settings as they should be. A secret that is not available here stays as the device has it, or is left out. */
function wanted(
  declaration: Declaration,
  device: Device,
  config: Config,
  stored: JsonObject,
  schema: Schema,
  isExact = false,
): { after: JsonObject; missing: MissingSecret[] } {
  const { settings, references } = declaration;
  const missing: MissingSecret[] = [];
  const cleared: MissingSecret[] = [];
  const reveal = (value: Json, key: Key): Json | undefined => {
    const [name, inner = null] = lookalikeIn(value) ?? [];
    if (name?.startsWith('$')) return { [name.slice(1)]: mapSettings(inner, reveal, [...key, name.slice(1)]) };
    const secret = isDeviceData(declaration, stored, value, key) ? undefined : references?.follow(value);
    if (!secret) return undefined;
    const type = key.reduce<Schema>((parent, step) => schemaAt(parent, step) ?? {}, schema);
    if (secret.value !== undefined) return typesOf(type).length > 0 ? valueFromText(secret.value, type) : secret.value;
    const kept = locate(stored, key);
    const wasSecret = isSettingReference(value, declaration.nameInBackup ?? declaration.name);
    if (!kept) missing.push({ key, secret });
    else if (wasSecret && kept.value === '') cleared.push({ key, secret, isCleared: true });
    return kept?.value ?? MASK;
  };
  const keptKeys = declaration.isReplacement ? config.boardKeys : undefined;
  const layers = settings.map((source, at) => {
    const isOwn = declaration.hasOwnSettings && at === settings.length - 1;
    const entries = Object.entries(readSource(source, schema)).filter(([key]) => isOwn || acceptsKey(device, key));
    return asObject(mapSettings(withoutMatching(Object.fromEntries(entries), keptKeys), reveal));
  });
  const layered = layers.reduce(overlay, isExact && !config.hasFixedKeys ? {} : stored);
  const merged = config.hasFixedKeys ? withWholeEntries(layered, stored) : layered;
  const stillMissing = missing.filter(({ key }) => locate(merged, key)?.value === MASK);
  // From the last, since removing an item of a list moves those after it.
  const after = stillMissing.reduceRight((rest, { key }) => withoutKey(rest, key), merged);
  return { after, missing: [...stillMissing, ...cleared] };
}

async function planOn(
  context: DeviceContext & Task,
  declaration: Declaration,
  { isExact, force }: FleetOptions,
  signal: AbortSignal,
  warn: (text: string) => void = () => {},
): Promise<{ plan: Plan<SettingsChanged>; missing: MissingSecret[] }> {
  const [config, stored] = (await storedSettings(context, signal)) ?? [];
  const asDeclared = unchanged({ changes: [], settings: {} });
  if (!config || !stored) {
    if (!declaration.hasOwnSettings) {
      if (context.has('config'))
        context.warn('The default settings were not compared or applied: that needs the device\'s "address".');
      return { plan: asDeclared, missing: [] };
    }
    const message = `The file has "settings", but espctl cannot read the settings of this ${context.device.kind} device.`;
    const hint = 'Remove them from the file. An OXRS device needs an "address" for them.';
    throw new EspctlError('UNSUPPORTED', message, { hint });
  }
  await loadSecrets(declaration, stored, warn);
  // Most devices are as declared, and that shows without fetching and compiling their schema.
  const { after, missing } = wanted(declaration, context.device, config, stored, {}, isExact);
  if (diffSettings(stored, after).length === 0) return { plan: asDeclared, missing };
  const revise = (before: JsonObject, schema: Schema): JsonObject =>
    wanted(declaration, context.device, config, before, schema, isExact).after;
  const [repeat] = repeatedEntries(after);
  if (repeat) warn(`${formatKey(keyAt(after, repeat))} appears twice in the settings. The device uses the last.`);
  const plan = await planRevision(config, context, revise, signal, {
    force,
    isRestore: true,
    sources: declaration.settings.toReversed(),
  });
  return { plan, missing };
}

function shown({ key, ...values }: ShownChange): ShownChange {
  const hide = (value: Json): Json | undefined =>
    typeof value === 'string' && redact(value) !== value ? MASK : undefined;
  return { key: `settings.${key}`, ...asObject(mapSettings(values, hide)) };
}

/**
 * Settings that the running firmware rejects may be meant for the new one, so after an update they are checked later.
 * A secret that the device has lost may come back with the files of a backup.
 */
export async function planSettings(
  target: Target,
  adoption: Adoption,
  options: FleetOptions,
  signal: AbortSignal,
  { followsUpdate = false, followsFiles = false } = {},
): Promise<Difference[]> {
  if (target.declaration.settings.length === 0) return [];
  try {
    return await compareSettings(target, adoption, options, signal, followsFiles);
  } catch (error) {
    if (!followsUpdate || !hasCode(error, 'BAD_INPUT')) throw error;
    const later: Difference = {
      changes: [{ key: 'settings', to: 'as declared, if the new firmware takes them' }],
      sends: [],
      perform: async (signal) => applyDifferences(await compareSettings(target, adoption, options, signal), {}, signal),
    };
    return [later];
  }
}

async function compareSettings(
  target: Target,
  adoption: Adoption,
  options: FleetOptions,
  signal: AbortSignal,
  followsFiles = false,
): Promise<Difference[]> {
  const { declaration } = target;
  const { plan, missing } = await withDevice(target, adoption, signal, (context, signal) =>
    planOn(context, declaration, options, signal, context.warn),
  );
  const blocked = missing
    .filter(({ isCleared }) => !(isCleared && followsFiles))
    .map(({ key, secret }) => ({
      changes: [shown({ key: formatKey(key), to: MASK })],
      sends: [],
      blockedBy: missingSecret(`the setting ${formatKey(key)}`, secret),
    }));
  const changes = isAction(plan) ? (plan.preview as SettingsChanged).changes : [];
  if (!isAction(plan) || changes.length === 0) return blocked;
  const erased = changes.filter(({ to }) => to === undefined).map(({ key }) => key);
  const fixable: Difference = {
    changes: changes.map(shown).sort((one, other) => (one.key < other.key ? -1 : 1)),
    sends: plan.sends,
    effects: [
      ...hazard(erased.length > 0 ? `erase ${listed(erased)} on ${declaration.name}` : undefined),
      ...(plan.effects ?? []),
    ],
    perform: (signal) =>
      withDevice(target, adoption, signal, async (context, signal) =>
        perform((await planOn(context, declaration, options, signal)).plan, signal),
      ),
  };
  return [fixable, ...blocked];
}
