import { isLoopback } from '../../core/address.js';
import { abortable, withTimeout } from '../../core/async.js';
import { EspctlError, toEspctlError } from '../../core/errors.js';
import type { JsonObject } from '../../core/json.js';
import { perform } from '../../core/outcome.js';
import { parseBrokerUrl } from '../../protocols/mqtt/url.js';
import { planRevision } from '../config/change.js';
import { masked } from '../config/secrets.js';
import type { DeviceTask } from '../run/device-task.js';
import { checkSameDevice } from '../same-device.js';

// New firmware may format a file system that it cannot mount, as OXRS does from API 2.6 on.

/** What a device has stored. Each part is empty when it has none. */
export interface Kept {
  settings: JsonObject;
  broker: JsonObject;
}

const hasKeys = (document: JsonObject): boolean => Object.keys(document).length > 0;

/** Gives undefined when it cannot be read, since an update may be the mend for that. */
export async function readKept(link: DeviceTask): Promise<Kept | undefined> {
  if (!link.has('config')) return undefined;
  const config = await link.use('config');
  const read = async (): Promise<Kept> => ({
    settings: await config.read(),
    broker: (await config.broker?.read()) ?? {},
  });
  const kept = await link
    .paused(() => withTimeout(link.timeoutMs, link.signal, (brief) => abortable(read(), brief)))
    .catch(() => undefined);
  link.session.signal.throwIfAborted();
  return kept;
}

/** The device never tells its password. Ours serves where it is the same user on the same broker. */
function passwordFor({ device, session }: DeviceTask, { broker, port, username }: JsonObject): string | undefined {
  const ours = device.routes.mqtt && session.brokers.complete(parseBrokerUrl(device.routes.mqtt.broker));
  const isSame =
    ours && ours.username === username && ours.port === port && (ours.host === broker || isLoopback(ours.host));
  return isSame ? ours.password : undefined;
}

/** Stores again what an update has erased, and says so. Throws when it cannot, so that a rollout halts. */
export async function putBackLost(link: DeviceTask, kept: Kept): Promise<string | undefined> {
  if (!hasKeys(kept.settings) && !hasKeys(kept.broker)) return undefined;
  link.allow(link.timeoutMs);
  const now = await readKept(link);
  if (!now) return 'espctl could not check that it still has its settings.';
  const lost = new Set((['settings', 'broker'] as const).filter((part) => hasKeys(kept[part]) && !hasKeys(now[part])));
  if (lost.size === 0) return undefined;
  try {
    await checkSameDevice(link);
    const config = await link.use('config');
    if (lost.has('settings')) await perform(await planRevision(config, link, () => kept.settings, { force: true }));
    lost.delete('settings');
    if (lost.has('broker') && config.broker) {
      await perform(
        await config.broker.replace({ ...kept.broker, password: passwordFor(link, kept.broker) }, kept.broker),
      );
    }
    return 'The update erased its settings, and espctl has put them back.';
  } catch (error) {
    const { message } = toEspctlError(error);
    const documents = JSON.stringify(masked(Object.fromEntries([...lost].map((part) => [part, kept[part]]))));
    throw new EspctlError('NOT_CONFIRMED', `The update erased settings that espctl could not put back. ${message}`, {
      hint: `Set them with \`espctl config set\` and \`espctl adopt\`. It had: ${documents}`,
      maybeApplied: true,
    });
  }
}
