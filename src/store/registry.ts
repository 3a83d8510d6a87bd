import { isUtf8 } from 'node:buffer';
import type { AdoptedDevice } from '../core/device.js';
import { EspctlError } from '../core/errors.js';
import { isObject, tryParseJson } from '../core/json.js';
import { LIMITS } from '../core/limits.js';
import type { BrokerTls } from '../protocols/mqtt/url.js';
import { damaged, parseVersioned, readIfPresent } from './files.js';
import { withRoutesToAddress, withUniqueIds } from './hand-edits.js';

const VERSION = 1;
const LIST_START = ',"devices":[';
const LIST_END = '\n]}\n';
const LARGE_BYTES = 100_000;

/** The content of `registry.json`. It holds no secret. */
export interface Registry {
  version: number;
  /** The id of the device that `device use` chose. */
  defaultDevice: string | null;
  /** The URL that `mqtt use` chose. */
  broker: string | null;
  /** TLS settings, by broker URL. */
  brokers: Record<string, BrokerTls>;
  devices: AdoptedDevice[];
}

function isDevice(value: unknown): value is AdoptedDevice {
  return (
    isObject(value) &&
    typeof value.id === 'string' &&
    typeof value.name === 'string' &&
    typeof value.kind === 'string' &&
    Array.isArray(value.tags) &&
    isObject(value.firmware) &&
    isObject(value.routes) &&
    isObject(value.facts) &&
    isObject(value.preferences)
  );
}

function routed(path: string, device: AdoptedDevice): AdoptedDevice {
  try {
    return withRoutesToAddress(device);
  } catch {
    throw damaged(path, `the "address" or a route of ${device.name} is not a valid address`);
  }
}

function parseRegistry(path: string, bytes: Buffer | undefined): Registry {
  const empty: Registry = { version: VERSION, defaultDevice: null, broker: null, brokers: {}, devices: [] };
  if (!bytes) return empty;
  const document = parseVersioned(path, bytes, VERSION);
  if (!Array.isArray(document.devices)) throw damaged(path, 'it has no list of "devices"');
  const broken = document.devices.findIndex((device) => !isDevice(device));
  if (broken >= 0) throw damaged(path, `device number ${broken + 1} lacks a field`);
  const registry = { ...empty, ...(document as Partial<Registry>) };
  return { ...registry, devices: withUniqueIds(registry.devices).map((device) => routed(path, device)) };
}

/** A registry, and the text that {@link formatRegistry} makes of it. */
export interface FormattedRegistry {
  registry: Registry;
  text: string;
}

/** Reads the registry in order to change it. While the file still holds `last`, it is not parsed again. */
export function readRegistry(path: string, last?: FormattedRegistry): FormattedRegistry {
  const bytes = readIfPresent(path);
  if (last && bytes?.equals(Buffer.from(last.text))) {
    const { devices, ...settings } = last.registry;
    return { registry: { ...structuredClone(settings), devices: [...devices] }, text: last.text };
  }
  const registry = parseRegistry(path, bytes);
  return { registry, text: formatRegistry(registry) };
}

/** The registry for a run that only reads it. */
export interface RegistryView extends Readonly<Registry> {
  /** Finds one device without parsing the others. Undefined says only that `devices` must be searched. */
  peek?(field: 'id' | 'name', value: string): AdoptedDevice | undefined;
}

/** A large file that is laid out as espctl wrote it is parsed only as far as it is used. */
export function viewRegistry(path: string): RegistryView {
  const bytes = readIfPresent(path);
  if (!bytes || bytes.length < LARGE_BYTES || !isUtf8(bytes)) return parseRegistry(path, bytes);
  const head = bytes.toString('utf8', 0, bytes.indexOf('\n'));
  if (!head.endsWith(LIST_START) || bytes.toString('utf8', bytes.length - LIST_END.length) !== LIST_END) {
    return parseRegistry(path, bytes);
  }
  let whole: Registry | undefined;
  return {
    ...parseRegistry(path, Buffer.from(head + LIST_END)),
    get devices() {
      whole ??= parseRegistry(path, bytes);
      return whole.devices;
    },
    peek(field, value) {
      const at = bytes.indexOf(`"${field}":${JSON.stringify(value)}`, head.length);
      const line = bytes.toString('utf8', bytes.lastIndexOf('\n', at), bytes.indexOf('\n', at));
      const device = at < 0 ? undefined : tryParseJson(line.replace(/,$/, ''));
      if (!isDevice(device) || device[field] !== value) return undefined;
      const isCopy = bytes.indexOf(`"id":${JSON.stringify(device.id)}`) < bytes.lastIndexOf('\n', at);
      return isCopy ? undefined : routed(path, device);
    },
  };
}

/** Each record is formatted once. It is then frozen, so that an edit in place fails instead of being lost. */
const lines = new WeakMap<AdoptedDevice, string>();

function lineOf(device: AdoptedDevice): string {
  const line = lines.get(device) ?? `\n${JSON.stringify(device)}`;
  lines.set(Object.freeze(device), line);
  return line;
}

/** One device a line, so that the file diffs well and stays small. */
export function formatRegistry({ devices, ...settings }: Registry): string {
  if (devices.length > LIMITS.devices) {
    throw new EspctlError('TOO_LARGE', `The registry holds at most ${LIMITS.devices} devices.`, {
      hint: 'Forget some, or split them over several ESPCTL_HOME folders.',
    });
  }
  return `${JSON.stringify(settings).slice(0, -1)}${LIST_START}${devices.map(lineOf).join(',')}${LIST_END}`;
}
