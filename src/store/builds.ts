import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { AdoptedDevice, DeviceSecrets } from '../core/device.js';
import { fileError } from '../core/errors.js';
import { asObject, isObject } from '../core/json.js';
import { keepSecret } from '../core/secrets.js';
import { damaged, parseVersioned, readIfPresent } from './files.js';
import { PRIVATE, writeAtomically } from './write.js';

// Images hold WiFi passwords, and a digest of a weak password can be guessed, so none of this is in the registry.

const VERSION = 1;
const KEPT_IMAGES = 2;

/** What went into an image that is built from a YAML file or a profile. */
export interface BuildInputs {
  /** The version of ESPHome. */
  esphome: string;
  /** Changes with anything that changes the image, and not with a comment. */
  digest: string;
  /** A digest of each part, by `TYPE:NAME`, as in `secret:wifi_password`. */
  parts: Record<string, string>;
}

/** What firmware asks of a client. */
export interface Access extends Pick<DeviceSecrets, 'key' | 'otaPassword' | 'username' | 'password'> {
  otaPort?: number;
  /** It does not encrypt. Firmware with no `key` may also have been given one while it ran. */
  isPlain?: boolean;
}

/** One firmware that a device has run. */
export interface BuildRecord {
  /** What the device reported while it ran this. */
  version?: string;
  build?: string;
  inputs?: BuildInputs;
  access?: Access;
  /** Set when the image is kept. `name` and `version` are its label. */
  image?: { md5: string; source: string; name?: string; version?: string };
}

export interface Builds {
  /** The `--set` options of the source that the device remembers, under that source. */
  options: Record<string, Record<string, string>>;
  /** The latest comes first. */
  records: BuildRecord[];
}

const folderOf = (home: string, { id }: AdoptedDevice): string =>
  join(home, 'builds', `device-${encodeURIComponent(id)}`);

export const imagePath = (home: string, device: AdoptedDevice, md5: string): string =>
  join(folderOf(home, device), `${md5}.bin`);

const isRecord = (record: unknown): boolean =>
  isObject(record) && (record.inputs === undefined || isObject(asObject(record.inputs).parts));

export function readBuilds(home: string, device: AdoptedDevice): Builds {
  const path = join(folderOf(home, device), 'builds.json');
  const bytes = readIfPresent(path);
  if (!bytes) return { options: {}, records: [] };
  const { options, records } = parseVersioned(path, bytes, VERSION);
  if (!isObject(options) || !Array.isArray(records) || !records.every(isRecord))
    throw damaged(path, 'a section is missing');
  const builds = { options, records } as Builds;
  for (const { access } of builds.records) [access?.key, access?.otaPassword, access?.password].forEach(keepSecret);
  return builds;
}

export function saveBuilds(home: string, device: AdoptedDevice, changes: Partial<Builds>): void {
  const text = JSON.stringify({ version: VERSION, ...readBuilds(home, device), ...changes }, undefined, 2);
  writeAtomically(join(folderOf(home, device), 'builds.json'), `${text}\n`, PRIVATE, { inheritsOwner: true });
}

/** Records what a device runs now, and deletes all but its last two images. */
export function addBuild(home: string, device: AdoptedDevice, record: BuildRecord, bytes?: Buffer): void {
  const { image } = record;
  if (image && bytes) writeAtomically(imagePath(home, device, image.md5), bytes, PRIVATE, { inheritsOwner: true });
  const earlier = readBuilds(home, device).records.filter((other) => other.image && other.image.md5 !== image?.md5);
  const records = [record, ...earlier.slice(0, image ? KEPT_IMAGES - 1 : KEPT_IMAGES)];
  saveBuilds(home, device, { records });
  const kept = records.map((one) => `${one.image?.md5}.bin`);
  const folder = folderOf(home, device);
  for (const name of readdirSync(folder)) if (name.endsWith('.bin') && !kept.includes(name)) remove(join(folder, name));
}

export function discardBuilds(home: string, device: AdoptedDevice): void {
  remove(folderOf(home, device));
}

function remove(path: string): void {
  try {
    rmSync(path, { recursive: true, force: true });
  } catch (error) {
    throw fileError(error, 'remove', path);
  }
}
