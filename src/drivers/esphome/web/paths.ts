import { asString, type JsonObject } from '../../../core/json.js';
import type { WebCommand } from './codecs.js';

export interface WebName {
  domain: string;
  subDevice: string | undefined;
  /** The entity's name, or before 2026 its object id. */
  label: string;
  /** Percent-encoded. */
  path: string;
}

const ODD_PREFIX = /^alarm-control-panel(?=[-/])/;

/** Derives an entity's URL from the id that the device reports, which works for every ESPHome release. */
export function webNameOf(json: JsonObject): WebName | undefined {
  const id = (asString(json.name_id) ?? asString(json.id) ?? '').replace(ODD_PREFIX, 'alarm_control_panel');
  const [domain = '', ...rest] = id.includes('/') ? id.split('/') : id.split(/-(.*)/s, 2);
  const label = rest.at(-1);
  // A URL parser would fold dots into another path, and half a surrogate pair has no encoding.
  const isUnsafe = (part: string): boolean => /^\.{0,2}$|\p{Cs}/u.test(part);
  if (!/^[a-z_]+$/.test(domain) || label === undefined || rest.length > 2 || rest.some(isUnsafe)) return undefined;
  const path = `/${[domain, ...rest].map(encodeURIComponent).join('/')}`;
  return { domain, subDevice: rest.length === 2 ? rest[0] : undefined, label, path };
}

export function commandPath(entityPath: string, [action, query = {}]: WebCommand): string {
  const pairs = Object.entries(query).filter(([, value]) => value !== undefined);
  const search = pairs.map(([name, value]) => `${name}=${encodeURIComponent(String(value))}`).join('&');
  return `${entityPath}/${action}${search && `?${search}`}`;
}
