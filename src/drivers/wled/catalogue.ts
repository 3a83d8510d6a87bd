import { asArray, asNumber, asObject, asString, isObject, type JsonObject, tryParseJson } from '../../core/json.js';
import { compareVersions } from '../../core/version.js';
import type { DeviceContext } from '../context.js';
import { wledOf } from './device.js';

/** Names by id. The ids of effects and palettes change between releases, so users give names. */
export type Names = Map<number, string>;

export interface Catalogue {
  effects: Names;
  palettes: Names;
  presets: Names;
  /** The presets as they are stored, by id. */
  stored: JsonObject;
}

export const PRESETS_FILE = 'presets.json';
const RESERVED_EFFECT = /^(RSVD|-)$/;
const MOST_CUSTOM_PALETTES = 129;

/** Adds the id to a name that an earlier entry has already. */
export function uniqueNames(entries: [id: number, name: string][], taken: string[] = []): Names {
  const used = new Set(taken);
  return new Map(
    entries.map(([id, name]) => {
      const unique = used.has(name.toLowerCase()) ? `${name} (${id})` : name;
      used.add(unique.toLowerCase());
      return [id, unique];
    }),
  );
}

export function idOf(names: Names, wanted: string): number | undefined {
  return [...names].find(([, name]) => name === wanted)?.[0];
}

const byPosition = (list: unknown): [number, string][] =>
  asArray(list).flatMap((name, id) => (typeof name === 'string' ? [[id, name] as [number, string]] : []));

/** Custom palettes have no names, and ids that count down. */
function palettesIn(all: JsonObject): Names {
  const info = asObject(all.info);
  const firstCustom = compareVersions(asString(info.ver) ?? '', '0.16.0-alpha') === 'older' ? 255 : 200;
  const length = Math.min(MOST_CUSTOM_PALETTES, asNumber(info.cpalcount) ?? 0);
  return uniqueNames([
    ...byPosition(all.palettes),
    ...Array.from({ length }, (_, at): [number, string] => [firstCustom - at, `Custom ${at + 1}`]),
    ...byPosition(info.umpalnames).map(([at, name]): [number, string] => [255 - at, name]),
  ]);
}

/** The key `0` is a filler, and a deleted preset may be left as an empty object. */
export function presetsIn(stored: JsonObject): Names {
  const presets = Object.entries(stored).filter(
    ([key, preset]) => /^[1-9]\d{0,2}$/.test(key) && Object.keys(asObject(preset)).length > 0,
  );
  return uniqueNames(
    presets.map(([key, preset]) => [Number(key), asString(asObject(preset).n)?.trim().normalize() || `Preset ${key}`]),
  );
}

/** `all` is the reply of `/json`. */
export function catalogueIn(all: JsonObject, stored: JsonObject): Catalogue {
  const effects = byPosition(all.effects).filter(([, name]) => !RESERVED_EFFECT.test(name));
  return { effects: uniqueNames(effects), palettes: palettesIn(all), presets: presetsIn(stored), stored };
}

/** Reads the names, and with them the state. */
export async function readCatalogue(context: DeviceContext, signal: AbortSignal): Promise<Catalogue> {
  const wled = context.shared(wledOf);
  const file = await wled.client.file(PRESETS_FILE, signal);
  const stored = file ? tryParseJson(file.body) : {};
  const all = asObject(await wled.client.get('/json', signal));
  const { info } = wled.keep(all);
  // WLED cuts the lists short when they do not fit its buffer beside the state, as on an ESP8266.
  if (asArray(all.effects).length < (asNumber(info.fxcount) ?? 0))
    all.effects = await wled.client.get('/json/eff', signal);
  if (!Array.isArray(all.palettes)) all.palettes = await wled.client.get('/json/pal', signal);
  if (!isObject(stored))
    context.warn(`The device's ${PRESETS_FILE} is damaged, so its presets cannot be used by name.`);
  return catalogueIn(all, asObject(stored));
}
