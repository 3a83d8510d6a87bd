import { isDeepStrictEqual } from 'node:util';
import { asObject, type Json, type JsonObject } from '../../core/json.js';
import { isAction, mapPlan, type Plan, perform, unchanged } from '../../core/outcome.js';
import { listed } from '../../core/text.js';
import type { Config } from '../../drivers/capabilities/config.js';
import type { DeviceContext } from '../../drivers/context.js';
import type { Task } from '../../runtime/task.js';
import { locked, withDeviceLock } from '../../store/device-lock.js';
import { applyEdits, type Check, checkDocument, type Edits, refuseNewRepeats } from './edits.js';
import { formatKey, locate } from './key.js';
import { type Change, diffSettings, mergeSettings } from './merge.js';
import { type Schema, standAlone } from './schema.js';
import { masked, unmasked } from './secrets.js';
import { validatorFor } from './validate.js';

/** A {@link Change} as it is shown: with its key spelt out, and no secret. */
export interface ShownChange {
  key: string;
  from?: Json;
  to?: Json;
}

export interface SettingsChanged {
  changes: ShownChange[];
  /** All that is stored now. */
  settings: JsonObject;
}

export function showChange({ key, from, to }: Change): ShownChange {
  return {
    key: formatKey(key),
    ...(from !== undefined && { from: masked(from, key) }),
    ...(to !== undefined && { to: masked(to, key) }),
  };
}

/** Warns when a retained message overrides some of `settings`, or brings back what only `before` has. */
export async function warnOfOverride(
  config: Config,
  context: DeviceContext & Task,
  settings: JsonObject,
  signal: AbortSignal,
  before = settings,
): Promise<void> {
  const override = await config.override?.(signal);
  const changes = diffSettings(settings, mergeSettings(settings, override?.settings ?? {}));
  const keys = changes
    .filter(({ key, from }) => from !== undefined || locate(before, key))
    .map(({ key }) => formatKey(key));
  if (!override || keys.length === 0) return;
  context.warn(
    `A retained message on ${override.topic} overrides ${listed(keys)} whenever the device connects. Remove it with \`espctl mqtt clear ${override.topic}\`.`,
  );
}

/**
 * Plans a change to the stored settings. `revise` gives the new settings for the old ones. It is asked again under a
 * lock just before the write, so that two runs at once lose nothing.
 */
export async function planRevision(
  config: Config,
  context: DeviceContext & Task,
  revise: (before: JsonObject, schema: Schema) => JsonObject,
  signal: AbortSignal,
  check: Omit<Check, 'before'> = {},
): Promise<Plan<SettingsChanged>> {
  const allowOutOfRange = check.force && check.isRestore;
  const stored = await config.read(signal);
  const schema = standAlone(await config.schema(signal));
  const validate = await validatorFor(schema, check.force);
  const planFrom = async (before: JsonObject): Promise<[Plan<SettingsChanged>, after: JsonObject]> => {
    const after = revise(before, schema);
    const data = { changes: diffSettings(before, after).map(showChange), settings: asObject(masked(after)) };
    if (isDeepStrictEqual(before, after)) return [unchanged(data), after];
    checkDocument(after, validate, { ...check, before });
    return [{ ...mapPlan(await config.replace(after, before, { allowOutOfRange }), () => data), preview: data }, after];
  };
  const [planned, after] = await planFrom(stored);
  await warnOfOverride(config, context, after, signal, stored);
  if (!isAction(planned)) return planned;
  return {
    ...planned,
    perform: (signal) =>
      withDeviceLock(
        context,
        context.device,
        async () => {
          const [fresh] = await planFrom(await config.read(signal));
          // The inner call throws if this run was suspended and has lost the lock.
          const { outcome, data, note } = await perform(locked(context, context.device, fresh), signal);
          const hasRemoved = data.changes.some(({ to }) => to === undefined);
          const caution = hasRemoved ? 'A setting that was removed may stay in force until a restart.' : undefined;
          return { outcome, data, note: note ?? caution };
        },
        signal,
      ),
  };
}

export interface EditOptions {
  /** Sends keys that the schema lacks. */
  force?: boolean;
  /** Starts from nothing rather than from what is stored. */
  replace?: boolean;
}

export function planEdits(
  config: Config,
  context: DeviceContext & Task,
  edits: Edits,
  signal: AbortSignal,
  { force, replace }: EditOptions = {},
): Promise<Plan<SettingsChanged>> {
  const revise = (before: JsonObject, schema: Schema): JsonObject => {
    const after = unmasked(applyEdits(replace ? {} : before, schema, edits), before);
    refuseNewRepeats(before, after);
    return after;
  };
  return planRevision(config, context, revise, signal, { force, sources: edits.sources });
}
