import { httpUrlOf } from '../../core/address.js';
import type { AdoptedDevice, Device } from '../../core/device.js';
import { asObject, asString, isObject, type Json, type JsonObject } from '../../core/json.js';
import { describeLocation } from '../../core/location.js';
import type { BackupContents } from '../../drivers/capabilities/backup.js';
import { adoptOptionsOf } from '../../drivers/index.js';
import { parseBrokerUrl } from '../../protocols/mqtt/url.js';
import type { Session } from '../../runtime/session.js';
import { type Key, mapSettings } from '../config/key.js';
import { withoutMatching } from '../config/merge.js';
import { secretsIn } from '../config/secrets.js';
import { isYamlPath } from '../esphome-folder/paths.js';
import { notesOf } from '../ota/notes.js';
import { defined, NOTHING_DECLARED, SECRET_NAMES } from './declaration.js';
import { addressOf } from './match.js';
import { lookalikeIn, referenceTo } from './references.js';
import { storedSettings } from './settings.js';
import { createTarget, inspect, type Target, withDevice } from './target.js';

/** What only the device itself can report. */
interface Live {
  version?: string;
  settings?: JsonObject;
  /** Its user on the broker: null for none, and left out where it is not reported. */
  brokerUser?: string | null;
}

export const unlessEmpty = (object: JsonObject): JsonObject | undefined =>
  Object.keys(defined(object)).length > 0 ? defined(object) : undefined;

function withSortedKeys(value: Json): Json {
  if (Array.isArray(value)) return value.map(withSortedKeys);
  if (!isObject(value)) return value;
  return Object.fromEntries(
    Object.keys(value)
      .sort()
      .map((key) => [key, withSortedKeys(value[key] ?? null)]),
  );
}

const passwordOn = (url: string, username: string): JsonObject => {
  const { host, port } = parseBrokerUrl(url);
  return referenceTo(username, 'at', ...host.split('.'), String(port));
};

/** A broker as a fleet file declares it. */
export function describeBroker({ store }: Session, url: string): Json {
  const { username } = parseBrokerUrl(url);
  const isUsual = url === store.registry.broker;
  const password = username && (isUsual ? { fromEnv: 'ESPCTL_BROKER_PASSWORD' } : passwordOn(url, username));
  const more = unlessEmpty({ password, ...store.registry.brokers[url] });
  return more ? { url, ...more } : url;
}

function describeLogin(url: string | undefined, username: Live['brokerUser']): Json | undefined {
  if (!url || username === undefined || username === (parseBrokerUrl(url).username ?? null)) return undefined;
  return username === null ? 'none' : { username, password: passwordOn(url, username) };
}

function describeSettings(session: Session, device: Device, settings: JsonObject): Json {
  const { password, key, otaPassword } = session.store.secretsOf(device);
  const known: unknown[] = [password, key, otaPassword, session.store.brokerPassword(device.routes.mqtt?.broker ?? '')];
  const refer = (value: Json, path: Key): Json | undefined => {
    const [name, inner = null] = lookalikeIn(value) ?? [];
    if (name !== undefined) return { [`$${name}`]: mapSettings(inner, refer, [...path, name]) };
    if (secretsIn(value, path).length === 0 && !known.includes(value)) return undefined;
    const words = path.flatMap((step) => (isObject(step) ? Object.values(step) : step));
    return referenceTo(
      device.name,
      'setting',
      ...words.map((word) => (typeof word === 'object' ? JSON.stringify(word) : String(word))),
    );
  };
  return mapSettings(withSortedKeys(settings), refer);
}

/** A device's entry in a fleet file. Each secret is a reference, and the same device always produces the same entry. */
export function describeEntry(
  session: Session,
  device: Device,
  { version, settings, brokerUser }: Live = {},
): JsonObject {
  const { name, kind, mac, tags, routes } = device;
  const address = addressOf(device);
  const secrets = session.store.secretsOf(device);
  const references = SECRET_NAMES.map((what) => [what, secrets[what] && referenceTo(name, what)]);
  const { manifest, source: built = '' } = notesOf(device);
  // The query of a URL may hold a token.
  const source = manifest !== undefined && describeLocation(manifest) === manifest ? manifest : undefined;
  return defined({
    kind,
    address: address?.scheme ? `${httpUrlOf(address)}${address.path ?? ''}` : address && device.address,
    mac: mac ?? undefined,
    tags,
    broker: routes.mqtt ? describeBroker(session, routes.mqtt.broker) : 'none',
    brokerLogin: describeLogin(routes.mqtt?.broker, brokerUser),
    ...adoptOptionsOf(device),
    credentials: unlessEmpty({ username: secrets.username, ...Object.fromEntries(references) }),
    // A YAML file states its own version.
    firmware: isYamlPath(built) ? { source: built } : version === undefined ? undefined : defined({ version, source }),
    settings: settings && describeSettings(session, device, settings),
    preferences: unlessEmpty({ ...asObject(withSortedKeys(device.preferences)), ota: undefined }),
  });
}

export function targetOf(session: Session, device: AdoptedDevice): Target {
  return createTarget(session, { ...NOTHING_DECLARED, name: device.name, kind: device.kind }, device);
}

export interface DeviceEntry extends BackupContents {
  entry: JsonObject;
  omitted: string[];
  secondHand?: string;
}

/** Reads everything that its entry holds from an adopted device, and for a backup its files too. */
export async function readEntry(
  target: Target,
  record: Device,
  signal: AbortSignal,
  { isBackup = false } = {},
): Promise<DeviceEntry> {
  const { identity, version, secondHand } = await inspect(target, signal);
  return withDevice(target, { device: { ...record, ...identity } }, signal, async (context, signal) => {
    const [config, stored] = (await storedSettings(context, signal)) ?? [];
    const saved = stored && withoutMatching(stored, config?.unsavedKeys);
    const settings = saved && config?.hasFixedKeys ? unlessEmpty(saved) : saved;
    const broker = identity.routes.mqtt && (await config?.broker?.read(signal));
    const brokerUser = broker && (asString(broker.username) ?? null);
    const entry = describeEntry(context.session, context.device, { version, settings, brokerUser });
    if (!isBackup) return { entry, secondHand, files: [], omitted: [] };
    const contents: BackupContents = context.has('backup')
      ? await (await context.use('backup')).read(signal)
      : { files: [] };
    const unread = config
      ? ((await config.omitted?.(signal)) ?? [])
      : ["the device's settings, which espctl cannot read"];
    return { ...contents, entry, secondHand, omitted: [...unread, ...(contents.omitted ?? [])] };
  });
}
