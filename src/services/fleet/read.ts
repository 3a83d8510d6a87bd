import { dirname } from 'node:path';
import { parseLabel } from '../../core/device.js';
import { badInput, EspctlError } from '../../core/errors.js';
import { asObject, isObject } from '../../core/json.js';
import { LIMITS } from '../../core/limits.js';
import { isUrl } from '../../core/location.js';
import { parseMac } from '../../core/mac.js';
import { driverOf, parseDeviceAddress } from '../../drivers/index.js';
import { type Document, readDocument } from '../../formats/document.js';
import { parseBrokerUrl } from '../../protocols/mqtt/url.js';
import type { Session } from '../../runtime/session.js';
import type { Key } from '../config/key.js';
import { isProfileName } from '../firmware/profiles.js';
import { parseStationLabel } from '../proximity/directory.js';
import { type Declaration, defined, type Fleet, inherit, NOTHING_DECLARED, type Shared } from './declaration.js';
import { Field, plainKey } from './field.js';
import { References } from './references.js';
import {
  BACKUP_ENDING,
  BROKER_KEYS,
  CREDENTIAL_KEYS,
  DEVICE_KEYS,
  FILE_KEYS,
  FIRMWARE_KEYS,
  FLEET_VERSION,
  LOGIN_KEYS,
  OPTIONS,
  SHARED_KEYS,
} from './schema.js';
import { twinCheck } from './twins.js';

type Members<Keys> = Partial<Record<keyof Keys, Field>>;

function withoutPassword<T extends { password?: string }>(parsed: T): T {
  if (parsed.password === undefined) return parsed;
  throw badInput(
    'A password does not belong in this file.',
    'Take it out of the URL, and refer to it under "password".',
  );
}

function readBroker(field: Field | undefined, references: References): Shared['broker'] {
  if (!field || field.isNone) return field && null;
  const members: Members<typeof BROKER_KEYS> = isObject(field.value) ? field.members(BROKER_KEYS) : { url: field };
  const { url, password, caFile, certFile, keyFile, insecure } = members;
  if (!url) throw field.fault('The broker has no "url".', 'Add url: mqtt://HOST.');
  const config = url.parse((text) => withoutPassword(parseBrokerUrl(text)));
  if (password && !config.username) throw url.fault('A password needs a user.', 'Write it as mqtt://USER@HOST.');
  const path = (file?: Field): string | undefined => file && references.path(file.text());
  const tls = { caFile: path(caFile), certFile: path(certFile), keyFile: path(keyFile), insecure: insecure?.boolean() };
  return { config: { ...config, tls: defined(tls) }, password: password && references.secret(password) };
}

function readLogin(field: Field | undefined, references: References): Shared['brokerLogin'] {
  if (!field || field.isNone) return field && null;
  const { username, password } = field.members(LOGIN_KEYS);
  if (!username) throw field.fault('The login has no "username".', 'Add one, or write brokerLogin: none.');
  return { username: username.text(), password: password && references.secret(password) };
}

function readFirmware(field: Field | undefined, references: References): Shared['firmware'] {
  if (!field || !isObject(field.value)) return { version: field?.text() };
  const { version, source } = field.members(FIRMWARE_KEYS);
  const locate = (text: string): string => (isUrl(text) || isProfileName(text) ? text : references.path(text));
  return { version: version?.text(), source: source?.parse(locate) };
}

function readOptions(members: Partial<Record<string, Field>>): Shared['options'] {
  return Object.fromEntries(
    OPTIONS.map(({ name, multiple }) => [
      name,
      multiple ? members[name]?.items().map((item) => item.text()) : members[name]?.text(),
    ]),
  );
}

function readShared(members: Members<typeof SHARED_KEYS>, references: References): Shared {
  const { settings } = members;
  const { username, password, key, otaPassword } = members.credentials?.members(CREDENTIAL_KEYS) ?? {};
  for (const [name, setting] of settings?.entries() ?? []) references.checkSettings(setting, name);
  return {
    broker: readBroker(members.broker, references),
    brokerLogin: readLogin(members.brokerLogin, references),
    options: readOptions(members),
    credentials: {
      username: username?.text(),
      password: password && references.secret(password),
      key: key && references.secret(key),
      otaPassword: otaPassword && references.secret(otaPassword),
    },
    firmware: readFirmware(members.firmware, references),
    settings: settings ? [settings] : [],
  };
}

function readLabel(key: string, field: Field, what: 'name' | 'tag'): string {
  return new Field(field.document, field.path, key).parse((text) => parseLabel(text, what));
}

function readTags(field: Field): string[] {
  const tags = field.items().map((item) => item.parse((text) => parseLabel(text, 'tag')));
  return [...new Map(tags.map((tag) => [tag.toLowerCase(), tag])).values()];
}

function readMac(text: string): string {
  const mac = parseMac(text);
  if (mac) return mac;
  throw badInput(`"${text}" is not a MAC.`, 'Write it like A4:CF:12:B3:C4:D5.');
}

function readLabels(field: Field): Record<string, string> {
  const labels: Record<string, string> = {};
  const taken = new Set<string>();
  for (const [key, entry] of field.entries()) {
    const mac = new Field(entry.document, entry.path, key).parse(readMac);
    const label = entry.parse(parseStationLabel);
    const repeat = [mac, label].find((one) => taken.has(one.toLowerCase()));
    if (repeat) throw entry.fault(`"${repeat}" appears twice in the labels.`, 'Give each MAC one label of its own.');
    taken.add(mac.toLowerCase()).add(label.toLowerCase());
    labels[mac] = label;
  }
  return labels;
}

function readDevice(name: string, field: Field, defaults: Map<string, Shared>, references: References): Declaration {
  const members = field.members(DEVICE_KEYS);
  const tags = members.tags && readTags(members.tags);
  const own = readShared(members, references);
  const levels = ['all', ...(tags ?? [])].flatMap((tag) => defaults.get(tag.toLowerCase()) ?? []);
  return {
    ...[...levels, own].reduce(inherit, NOTHING_DECLARED),
    name: readLabel(name, field, 'name'),
    kind: members.kind?.parse((text) => driverOf(text).kind),
    address: members.address?.parse((text) => withoutPassword(parseDeviceAddress(text))),
    mac: members.mac?.parse(readMac),
    tags,
    preferences: members.preferences?.entries() && asObject(members.preferences.value),
    hasOwnSettings: members.settings !== undefined,
    references,
  };
}

/** Runs before any other check, because a later format may have keys that this release does not know. */
function checkVersion(root: Field): void {
  const version = root.entries().find(([key]) => plainKey(key) === 'version')?.[1];
  if (!version) throw root.fault('The file has no "version".', `Start it with version: ${FLEET_VERSION}.`);
  const number = Number(version.text());
  if (number === FLEET_VERSION) return;
  if (!Number.isInteger(number) || number < FLEET_VERSION) throw version.fault(`"version" must be ${FLEET_VERSION}.`);
  throw new EspctlError('STORE_TOO_NEW', `${root.document.name} is for a newer espctl (format ${number}).`, {
    hint: 'Update espctl.',
  });
}

/** Reads and checks a fleet file or a backup, or stdin for `-`. It contacts nothing. */
export async function readFleet(session: Session, path: string): Promise<Fleet> {
  const fleet = await parseFleet(session, await readDocument(path, session.signal), dirname(path));
  if (!path.endsWith(BACKUP_ENDING)) return fleet;
  return { ...fleet, devices: fleet.devices.map((device) => ({ ...device, nameInBackup: device.name })) };
}

/** Settings may hold text from a device, so their references are followed later, one device at a time. */
function holdsDeviceData(_: unknown, key: Key): boolean {
  return key.length === 3 && ['settings', 'preferences'].includes(plainKey(String(key[2])));
}

/** Paths in the document are relative to `folder`. */
export async function parseFleet(session: Session, document: Document, folder: string): Promise<Fleet> {
  const root = new Field(document);
  checkVersion(root);
  const members = root.members(FILE_KEYS);
  const entries = members.devices?.entries() ?? [];
  if (entries.length === 0) throw root.fault('The file has no "devices".', '`espctl fleet export` writes such a file.');
  if (entries.length > LIMITS.devices) {
    throw new EspctlError('TOO_LARGE', `${root.document.name} declares more than ${LIMITS.devices} devices.`, {
      hint: 'Split them over several files and ESPCTL_HOME folders.',
    });
  }
  const references = new References(folder, session);
  await references.load(root.value, holdsDeviceData);

  const defaults = new Map<string, Shared>();
  for (const [key, field] of members.defaults?.entries() ?? []) {
    const tag = readLabel(key.replace(/^tag:/i, ''), field, 'tag').toLowerCase();
    if (defaults.has(tag)) throw field.fault(`The tag "${tag}" appears twice.`, 'Merge the two entries.');
    defaults.set(tag, readShared(field.members(SHARED_KEYS), references));
  }
  const broker = readBroker(members.broker, references);
  defaults.set('all', inherit({ ...NOTHING_DECLARED, broker }, defaults.get('all') ?? NOTHING_DECLARED));

  const findTwin = twinCheck();
  const devices = entries.map(([name, field]) => {
    const device = readDevice(name, field, defaults, references);
    const [twin] = findTwin(device);
    if (twin) {
      const { what, holder } = twin;
      throw field.fault(
        `${device.name} has the same ${what} as ${holder}.`,
        `Give each device one entry, and its own ${what}.`,
      );
    }
    return device;
  });
  const used = new Set(['all', ...devices.flatMap(({ tags = [] }) => tags.map((tag) => tag.toLowerCase()))]);
  for (const tag of defaults.keys()) {
    if (!used.has(tag)) session.ui.warn(`The defaults for "${tag}" are not used: no device in the file has that tag.`);
  }
  return { broker, devices, labels: members.labels && readLabels(members.labels) };
}
