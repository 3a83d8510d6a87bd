import { EspctlError } from '../../core/errors.js';
import { asObject, type Json, type JsonObject } from '../../core/json.js';
import { confirmed, type Result } from '../../core/outcome.js';
import { runJob } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import { type EditOptions, planEdits, planRevision, type SettingsChanged, schemaOf, warnOfOverride } from './change.js';
import { type Edits, faultOf, isEmpty, keysOf, refuseRepeats, refuseUnknown, typeKey } from './edits.js';
import { fillIn } from './form.js';
import { formatKey, locate, parseKey } from './key.js';
import { diffSettings, withChanges } from './merge.js';
import { inferSchema } from './schema.js';
import { masked } from './secrets.js';
import { runOnKeys } from './select.js';
import { validatorFor } from './validate.js';

/** One setting. Its value is null when it is not set, so that the firmware's default applies. */
export interface Setting {
  key: string;
  value: Json;
}

export function getSettings(session: Session, showsSecrets = false): Promise<Result<JsonObject>[]> {
  return runJob(session, {
    capability: 'config',
    async plan(config, context, signal) {
      const settings = await config.read(signal);
      await warnOfOverride(config, context, settings, signal);
      return confirmed(showsSecrets ? settings : asObject(masked(settings)));
    },
  });
}

export function getSetting(session: Session, typed: string, showsSecrets = false): Promise<Result<Setting>[]> {
  const key = parseKey(typed);
  return runOnKeys(session, [key], {
    capability: 'config',
    async plan(config, context, signal) {
      const settings = await config.read(signal);
      const schema = await schemaOf(config, settings, signal);
      const found = locate(settings, typeKey(key, schema).key);
      if (!found) refuseUnknown(key, schema);
      await warnOfOverride(config, context, settings, signal);
      const value = found?.value ?? null;
      return confirmed({ key: formatKey(key), value: showsSecrets || !found ? value : masked(value, key) });
    },
  });
}

export function getSchema(session: Session, of: 'config' | 'commands'): Promise<Result<JsonObject>[]> {
  return runJob(session, {
    capability: of,
    plan: async (source, _context, signal) =>
      confirmed((await source.schema?.(signal)) ?? inferSchema('read' in source ? await source.read(signal) : {})),
  });
}

export function setSettings(session: Session, edits: Edits, options: EditOptions): Promise<Result<SettingsChanged>[]> {
  if (isEmpty(edits)) {
    throw new EspctlError('USAGE', 'No setting was given.', { hint: 'Give KEY=VALUE, --file FILE or --unset KEY.' });
  }
  refuseRepeats(edits);
  return runOnKeys(session, keysOf(edits), {
    capability: 'config',
    guard: options.replace ? 'erase every other setting of' : undefined,
    plan: (config, context, signal) => planEdits(config, context, edits, signal, options),
  });
}

/** Lets a person change the settings in menus. Only the edited keys are written. */
export function editSettings(session: Session): Promise<Result<SettingsChanged>[]> {
  if (!session.ui.prompter) {
    throw new EspctlError('USAGE', '`config edit` needs a terminal.', {
      hint: 'In a script, use `espctl config set`.',
    });
  }
  return runJob(session, {
    capability: 'config',
    async plan(config, context, signal) {
      const before = await config.read(signal);
      const schema = await schemaOf(config, before, signal);
      const validate = await validatorFor(schema);
      const form = { title: `Settings of ${context.device.name}`, schema, start: before, submit: 'Save' };
      const edited = await context.ask(signal, (prompter) =>
        fillIn(prompter, { ...form, faultOf: (result) => faultOf(result, validate, { before })?.message }),
      );
      const changes = diffSettings(before, edited ?? before);
      return planRevision(config, context, (stored) => withChanges(stored, changes), signal);
    },
  });
}
