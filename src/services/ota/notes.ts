import { resolve } from 'node:path';
import { parseUrl } from '../../core/address.js';
import { type Device, sameLabel } from '../../core/device.js';
import { badInput } from '../../core/errors.js';
import { asNumber, asObject, asString, type JsonObject } from '../../core/json.js';
import { isUrl } from '../../core/location.js';
import { parseMac } from '../../core/mac.js';
import type { DeviceContext } from '../../drivers/context.js';
import { driverOf } from '../../drivers/index.js';
import { type Candidate, isReady } from '../../runtime/resolve.js';
import type { Session } from '../../runtime/session.js';
import { MASKED_QUERY, queryOf } from '../../store/manifest-query.js';

const REMEMBER_HINT = '`espctl ota check SOURCE --remember` stores it for next time.';

/** What a device's record holds about its updates, under `preferences.ota`. */
export interface UpdateNotes {
  /** A device remembers one of these two. `source` is a bundled profile, or the absolute path of a YAML file. */
  manifest?: string;
  source?: string;
  /** The OTA port in the YAML of the running firmware. */
  yamlPort?: number;
  /** These two were used in a successful update. */
  chip?: string;
  port?: number;
  /** The last image that espctl installed, and what the device reported afterwards. */
  last?: { md5?: string; version?: string; build?: string; confirmed: boolean };
}

export function notesOf({ preferences }: Pick<Device, 'preferences'>): UpdateNotes {
  const { manifest, source, yamlPort, chip, port, last } = asObject(preferences.ota);
  const { md5, version, build, confirmed } = asObject(last);
  const lastImage = { md5: asString(md5), version: asString(version), build: asString(build), confirmed: !!confirmed };
  return {
    manifest: asString(manifest),
    source: asString(source),
    yamlPort: asNumber(yamlPort),
    chip: asString(chip),
    port: asNumber(port),
    last: last ? lastImage : undefined,
  };
}

/** The manifest that a device remembers, with the query that is kept among its secrets. */
export function rememberedManifest({ device, secrets }: DeviceContext): string | undefined {
  const { manifest } = notesOf(device);
  if (manifest === undefined || queryOf(manifest) !== MASKED_QUERY) return manifest;
  if (secrets.manifestQuery) return manifest.slice(0, -MASKED_QUERY.length) + secrets.manifestQuery;
  throw badInput(`The query of ${manifest} is no longer among the secrets of ${device.name}.`, REMEMBER_HINT);
}

export function saveNotes(context: DeviceContext, changes: UpdateNotes): void | Promise<void> {
  const ota: JsonObject = { ...notesOf(context.device), ...changes };
  return context.remember({ preferences: { ota } });
}

/** A manifest's location as it is stored: it must work from any folder. The store moves a query to the secrets. */
export function storableLocation(location: string): string {
  if (!isUrl(location)) {
    if (location === '-') throw badInput('A manifest from stdin cannot be remembered.', 'Use a file or a URL.');
    return location.startsWith('file:') ? location : resolve(location);
  }
  const url = parseUrl(location);
  if (!url?.username && !url?.password) return location;
  throw badInput('A URL with a login cannot be remembered.', 'Pass it each time, without --remember.');
}

export function noSource({ name }: Device): Error {
  return badInput(`${name} remembers no manifest, YAML file or profile.`, `Name one. ${REMEMBER_HINT}`);
}

/** Skips the members of a group that remember no source. A device that was named stays, and fails later. */
export function skipWithoutSource({ settings }: Session, candidates: Candidate[]): Candidate[] {
  const remembers = (device: Device): boolean =>
    (notesOf(device).manifest ?? notesOf(device).source) !== undefined || 'hasVendorUpdates' in driverOf(device.kind);
  if (candidates.length > 1 && !candidates.filter(isReady).some(remembers)) {
    throw badInput(
      'None of the selected devices remembers a manifest, a YAML file or a profile.',
      `Name one. ${REMEMBER_HINT}`,
    );
  }
  const isNamed = ({ name, mac, address }: Device): boolean =>
    candidates.length === 1 ||
    !!settings.devices?.some((typed) => sameLabel(typed, name) || typed === address || parseMac(typed) === mac);
  return candidates.map((one) =>
    !isReady(one) || remembers(one) || isNamed(one)
      ? one
      : { device: one.name, ok: true, outcome: 'skipped', reason: 'unsupported', missing: 'remembered source' },
  );
}
