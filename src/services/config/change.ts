import { isDeepStrictEqual } from 'node:util';
import { asObject, type Json, type JsonObject } from '../../core/json.js';
import { isAction, type Plan, perform, unchanged } from '../../core/outcome.js';
import type { Change } from '../../core/setting.js';
import { listed } from '../../core/text.js';
import type { Config } from '../../drivers/capabilities/config.js';
import type { DeviceContext } from '../../drivers/context.js';
import { enforceEffects } from '../../runtime/effects.js';
import type { Task } from '../../runtime/task.js';
import { applyEdits, type Check, checkDocument, type Edits, refuseNewRepeats, refuseUnknown } from './edits.js';
import { formatKey, locate } from './key.js';
import { diffSettings, mergeSettings } from './merge.js';
import { inferSchema, type Schema, standAlone } from './schema.js';
import { masked, unmasked } from './secrets.js';
import { validatorFor } from './validate.js';

/** A {@link Change} for output: its key is text, and secrets are masked. */
export interface ShownChange {
  key: string;
  from?: Json;
  to?: Json;
}

export interface SettingsChanged {
  changes: ShownChange[];
  /** The stored settings after the change. */
  settings: JsonObject;
  restartRequired?: true;
}

export function showChange({ key, from, to }: Change): ShownChange {
  return {
    key: formatKey(key),
    ...(from !== undefined && { from: masked(from, key) }),
    ...(to !== undefined && { to: masked(to, key) }),
  };
}

/** Returns the device's schema, or one that is derived from its stored settings. */
export async function schemaOf(config: Config, stored: JsonObject, signal: AbortSignal): Promise<Schema> {
  return config.schema ? standAlone(await config.schema(signal)) : inferSchema(stored);
}

/** Warns when something overrides a part of `settings`, or restores what only `before` has. */
export async function warnOfOverride(
  config: Config,
  context: DeviceContext,
  settings: JsonObject,
  signal: AbortSignal,
  before = settings,
): Promise<void> {
  const override = await config.override?.(signal);
  if (!override) return;
  const keys = diffSettings(settings, mergeSettings(settings, override.settings))
    .filter(({ key, from }) => from !== undefined || locate(before, key))
    .map(({ key }) => formatKey(key));
  if (keys.length > 0) context.warn(`${override.source} overrides ${listed(keys)}. ${override.fix}`);
}

/**
 * Plans a change to the stored settings, with its effects already enforced. `revise` returns the new settings for the
 * old ones. It is called again under the device's lock, so that concurrent runs lose nothing.
 */
export async function planRevision(
  config: Config,
  context: DeviceContext & Task,
  revise: (before: JsonObject, schema: Schema) => JsonObject,
  signal: AbortSignal,
  check: Omit<Check, 'before'> = {},
): Promise<Plan<SettingsChanged>> {
  const stored = await config.read(signal);
  const schema = await schemaOf(config, stored, signal);
  const validate = await validatorFor(schema, check.force);
  const planFrom = async (
    before: JsonObject,
    after: JsonObject,
    signal: AbortSignal,
  ): Promise<Plan<SettingsChanged>> => {
    const changes = diffSettings(before, after);
    const data = { changes: changes.map(showChange), settings: asObject(masked(after)) };
    if (isDeepStrictEqual(before, after)) return unchanged(data);
    checkDocument(after, validate, { ...check, before });
    const allowOutOfRange = check.force && check.isRestore;
    const action = await config.apply({ before, after, changes, allowOutOfRange }, signal);
    return {
      ...action,
      effects: [{ kind: 'write' }, ...(action.effects ?? [])],
      preview: data,
      async perform(signal) {
        const report = await action.perform(signal);
        if (!report.data.restartRequired) return { ...report, data };
        const note = report.note ?? `The change takes full effect after \`espctl device restart ${context.label}\`.`;
        return { ...report, note, data: { ...data, restartRequired: true } };
      },
    };
  };
  const after = revise(stored, schema);
  const plan = await planFrom(stored, after, signal);
  await warnOfOverride(config, context, after, signal, stored);
  if (!isAction(plan)) return plan;
  const replanAndPerform: typeof plan.perform = async (signal) => {
    const before = await config.read(signal);
    const fresh = await planFrom(before, revise(before, schema), signal);
    // Enforced again, so that a run that was suspended and has lost the lock does not write.
    return perform(await enforceEffects(context, fresh, signal), signal);
  };
  return enforceEffects(context, { ...plan, perform: replanAndPerform }, signal);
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
    for (const key of edits.removals) if (!locate(before, key)) refuseUnknown(key, schema);
    const after = unmasked(applyEdits(replace ? {} : before, schema, edits), before);
    refuseNewRepeats(before, after);
    return after;
  };
  return planRevision(config, context, revise, signal, { force, sources: edits.sources });
}
