import { isAscii } from 'node:buffer';
import type { Device } from '../core/device.js';
import { EspctlError } from '../core/errors.js';
import { isObject } from '../core/json.js';
import { LIMITS } from '../core/limits.js';
import { decodeText } from '../protocols/files.js';
import type { BrokerTls } from '../protocols/mqtt/url.js';
import { damaged, parseVersioned, readIfPresent } from './files.js';

const VERSION = 1;

/** The content of `registry.json`. It holds no secret. */
export interface Registry {
  version: number;
  /** The id of the device that `device use` chose. */
  defaultDevice: string | null;
  /** The URL that `mqtt use` chose. */
  broker: string | null;
  /** TLS settings, by broker URL. */
  brokers: Record<string, BrokerTls>;
  devices: Device[];
}

function isDevice(value: unknown): boolean {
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

/** As espctl wrote it, the file needs none of the care that one from an editor does, and it may be large. */
function textOf(bytes: Buffer): string {
  return isAscii(bytes) && bytes[1] !== 0 && bytes[0] !== 0 ? bytes.toString('latin1') : decodeText(bytes);
}

export function readRegistry(path: string): Registry {
  const empty: Registry = { version: VERSION, defaultDevice: null, broker: null, brokers: {}, devices: [] };
  const bytes = readIfPresent(path);
  if (!bytes) return empty;
  const document = parseVersioned(path, textOf(bytes), VERSION);
  if (!Array.isArray(document.devices)) throw damaged(path, 'it has no list of "devices"');
  const broken = document.devices.findIndex((device) => !isDevice(device));
  if (broken >= 0) throw damaged(path, `device number ${broken + 1} lacks a field`);
  return { ...empty, ...(document as Partial<Registry>) };
}

/** One device a line, so that the file diffs well and stays small. */
export function formatRegistry({ devices, ...settings }: Registry): string {
  if (devices.length > LIMITS.devices) {
    throw new EspctlError('TOO_LARGE', `The registry holds at most ${LIMITS.devices} devices.`, {
      hint: 'Forget some, or split them over several ESPCTL_HOME folders.',
    });
  }
  const lines = devices.map((device) => `\n${JSON.stringify(device)}`);
  return `${JSON.stringify(settings).slice(0, -1)},"devices":[${lines.join(',')}\n]}\n`;
}
