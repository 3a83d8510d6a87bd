import { isDeepStrictEqual } from 'node:util';
import { isLoopback } from '../../core/address.js';
import { EspctlError, toEspctlError } from '../../core/errors.js';
import type { JsonObject } from '../../core/json.js';
import { perform } from '../../core/outcome.js';
import type { Installed } from '../../drivers/capabilities/ota.js';
import type { DeviceContext } from '../../drivers/context.js';
import { parseBrokerUrl } from '../../protocols/mqtt/url.js';
import type { Task } from '../../runtime/task.js';
import {
  discardSavedSettings,
  readSavedSettings,
  type SavedSettings,
  savedSettingsPath,
  saveSettings,
} from '../../store/saved-settings.js';
import { planRevision } from '../config/change.js';
import { mergeSettings } from '../config/merge.js';
import { masked } from '../config/secrets.js';
import { isSameFirmware } from './verify.js';

// New firmware may format a file system that it cannot mount, as OXRS does from API 2.6 on. So the settings are on
// disk from before the upload until the device is seen to have them. Call these functions under the device's lock.

/** What a device has stored. Each part is empty when it has none. */
type Stored = Pick<SavedSettings, 'settings' | 'broker'>;

export interface Kept extends SavedSettings {
  /** An earlier run saved them, so the device may have other settings by now. */
  isFromEarlierRun: boolean;
}

const hasKeys = (document: JsonObject): boolean => Object.keys(document).length > 0;

const isEmpty = ({ settings, broker }: Stored): boolean => !hasKeys(settings) && !hasKeys(broker);

/** Returns undefined when they cannot be read, since an update may be the fix for that. */
async function readStored(context: DeviceContext, signal: AbortSignal): Promise<Stored | undefined> {
  const config = await context.use('config');
  const read = async (signal: AbortSignal): Promise<Stored> => ({
    settings: await config.read(signal),
    broker: (await config.broker?.read(signal)) ?? {},
  });
  const stored = await context.step(signal, context.timeoutMs, read).catch(() => undefined);
  signal.throwIfAborted();
  return stored;
}

/** The device never reports its password. Ours applies for the same user on the same broker. */
function passwordFor(
  { device, session }: DeviceContext & Task,
  { broker, port, username }: JsonObject,
): string | undefined {
  const ours = device.routes.mqtt && session.brokers.complete(parseBrokerUrl(device.routes.mqtt.broker));
  const isSame =
    ours && ours.username === username && ours.port === port && (ours.host === broker || isLoopback(ours.host));
  return isSame ? ours.password : undefined;
}

/** What an earlier run saved, and could not check or restore. */
export function savedEarlier({ session, device }: DeviceContext & Task): Kept | undefined {
  const saved = readSavedSettings(session.store.home, device);
  return saved && { ...saved, isFromEarlierRun: true };
}

/** What the device should have. Whatever was set after an interrupted update wins over the saved value. */
function wanted(kept: Kept, stored: Stored, installed: Installed): Stored {
  const mayBePartial = kept.isFromEarlierRun && !isSameFirmware(kept.firmware, installed);
  const merged = mayBePartial ? mergeSettings(kept.settings, stored.settings) : stored.settings;
  return {
    settings: hasKeys(stored.settings) ? merged : kept.settings,
    broker: hasKeys(stored.broker) ? stored.broker : kept.broker,
  };
}

function save({ session, device }: DeviceContext & Task, { isFromEarlierRun: _, ...saved }: Kept): void {
  if (isEmpty(saved)) discardSavedSettings(session.store.home, device);
  else saveSettings(session.store.home, device, saved);
}

/** Writes the device's settings to disk, together with any that it still lacks after an earlier update. */
export async function keepSettings(
  context: DeviceContext & Task,
  installed: Installed,
  signal: AbortSignal,
): Promise<Kept | undefined> {
  if (!context.has('config')) return undefined;
  const { names, version, build } = installed;
  const earlier = savedEarlier(context);
  const stored = installed.isInterim ? undefined : await readStored(context, signal);
  if (!stored && !earlier) context.warn('The settings could not be read, so they cannot be restored after the update.');
  if (!stored || isEmpty(stored)) return earlier;
  const all = earlier && earlier.firmware.product === names[0] ? wanted(earlier, stored, installed) : stored;
  const kept =
    earlier && !isDeepStrictEqual(all, stored)
      ? { ...earlier, ...all }
      : { ...stored, firmware: { product: names[0], version, build }, isFromEarlierRun: false };
  save(context, kept);
  return kept;
}

/** Drops the copy of settings that the device cannot have lost, or that are of no use to its new firmware. */
export function releaseSettings({ session, device }: DeviceContext & Task, kept: Kept | undefined): void {
  if (kept && !kept.isFromEarlierRun) discardSavedSettings(session.store.home, device);
}

/** Restores what an update has erased. Throws when it cannot, so that a rollout halts. */
export async function restoreSettings(
  context: DeviceContext & Task,
  kept: Kept | undefined,
  installed: Installed,
  signal: AbortSignal,
): Promise<{ isRestored?: true; note?: string }> {
  if (!kept || installed.isInterim || kept.firmware.product !== installed.names[0]) return {};
  const stored = await readStored(context, signal);
  if (!stored) return { note: 'espctl could not check the settings. Run the update again to check them.' };
  const { settings, broker } = wanted(kept, stored, installed);
  const lost: Stored = {
    settings: isDeepStrictEqual(settings, stored.settings) ? {} : settings,
    broker: hasKeys(stored.broker) ? {} : broker,
  };
  const hasLost = !isEmpty(lost);
  try {
    const config = await context.use('config');
    if (hasKeys(lost.settings))
      await perform(
        await planRevision(config, context, () => settings, signal, { force: true, isRestore: true }),
        signal,
      );
    lost.settings = {};
    save(context, { ...kept, ...lost });
    if (hasKeys(lost.broker) && config.broker) {
      await perform(await config.broker.replace({ ...broker, password: passwordFor(context, broker) }, broker), signal);
    }
  } catch (error) {
    context.session.signal.throwIfAborted();
    throw notRestored(context, lost, error);
  }
  discardSavedSettings(context.session.store.home, context.device);
  return hasLost ? { isRestored: true, note: 'The update erased the settings, and espctl put them back.' } : {};
}

function notRestored({ session, device }: DeviceContext & Task, lost: Stored, cause: unknown): EspctlError {
  const documents = JSON.stringify(
    masked(Object.fromEntries(Object.entries(lost).filter(([, part]) => hasKeys(part)))),
  );
  const path = savedSettingsPath(session.store.home, device);
  const message = `The update erased settings that espctl could not restore. ${toEspctlError(cause).message}`;
  return new EspctlError('NOT_CONFIRMED', message, {
    hint: `Run the update again, or set them with \`espctl config set\` and \`espctl adopt\`. To discard them, delete ${path}. They were: ${documents}`,
    maybeApplied: true,
  });
}
