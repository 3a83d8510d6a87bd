import type { Identity } from '../../core/device.js';
import { asNumber, asObject, asString, type Json } from '../../core/json.js';
import { parseMac } from '../../core/mac.js';

/** The answer to `GET /shelly`, which needs no login. */
export interface Info {
  gen: number;
  mac: string;
  /** Gen1's `type`, such as `SHSW-25`, or the `app` of later devices, such as `Plus2PM`. */
  product: string;
  version: string | undefined;
  build: string | undefined;
  /** Such as `shellyplus2pm-a8032ab12345`. Gen1 does not report it here. */
  id: string | undefined;
}

/** The version in a build id, such as 1.14.0 in `20230913-112234/v1.14.0-gcb84623`. */
export function versionOfBuild(build: string | undefined): string | undefined {
  return /^[\d-]+\/v?(\d[^@]*?)(?:-g[\da-f]{7,}.*|@.*)?$/.exec(build?.slice(0, 200) ?? '')?.[1];
}

/** Returns undefined for anything that is not a Shelly's answer. */
export function readInfo(json: Json | undefined): Info | undefined {
  const reply = asObject(json);
  const gen = asNumber(reply.gen) ?? 1;
  const mac = parseMac(reply.mac);
  const product = asString(gen === 1 ? reply.type : (reply.app ?? reply.model));
  const build = asString(gen === 1 ? reply.fw : reply.fw_id);
  if (!mac || !product || (gen === 1 && build === undefined)) return undefined;
  return { gen, mac, product, build, version: asString(reply.ver) ?? versionOfBuild(build), id: asString(reply.id) };
}

export function firmwareOf({ product, version }: Info): Identity['firmware'] {
  return { name: `Shelly ${product}`, version: version ?? null };
}
