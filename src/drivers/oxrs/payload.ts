import type { Identity } from '../../core/device.js';
import { asObject, asString, isObject, type Json, type JsonObject, tryParseJson } from '../../core/json.js';
import { parseMac } from '../../core/mac.js';
import { shorten } from '../../core/text.js';

/** What a device says about itself, at `/api/adopt` and on its adopt topic. */
export interface AdoptPayload {
  firmware: Identity['firmware'];
  shortName: string | undefined;
  mac: string | null;
  ip: string | undefined;
  configSchema: JsonObject;
  commandSchema: JsonObject;
  /** The whole document. */
  raw: JsonObject;
}

function label(value: Json | undefined): string | undefined {
  return typeof value === 'string' || typeof value === 'number' ? shorten(String(value), 100) : undefined;
}

/** Returns undefined for a document that is not an adopt payload. */
export function readAdoptPayload(raw: Json | undefined): AdoptPayload | undefined {
  if (!isObject(raw) || !isObject(raw.firmware) || typeof raw.firmware.name !== 'string') return undefined;
  const network = asObject(raw.network);
  return {
    firmware: { name: label(raw.firmware.name) ?? null, version: label(raw.firmware.version) ?? null },
    shortName: label(raw.firmware.shortName),
    mac: parseMac(network.mac) ?? null,
    ip: asString(network.ip),
    // Early boards call the schemas `config` and `command`.
    configSchema: asObject(raw.configSchema ?? raw.config),
    commandSchema: asObject(raw.commandSchema ?? raw.command),
    raw,
  };
}

/** Reads a last-will message. Returns undefined for anything else. */
export function saysOnline(payload: Buffer): boolean | undefined {
  const { online } = asObject(tryParseJson(payload));
  return typeof online === 'boolean' ? online : undefined;
}
