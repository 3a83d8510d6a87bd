import { isDeepStrictEqual } from 'node:util';
import type { ColorMode, LightFeatures, LightField, LightLook, LightState } from '../capabilities/light.js';
import { type Catalogue, uniqueNames } from './catalogue.js';
import { CCT, coverOf, RGB, type Rgbw, type Segment, type Snapshot, WHITE } from './snapshot.js';

const MAIN = 'main';
export const SOLID = 0;
/** WLED's nominal scale. It does not know the true range of a strip. */
export const WARMEST_KELVIN = 1900;
export const KELVIN_PER_STEP = 32;

/** One segment, or with no `segmentId` the whole strip. */
export interface Part {
  name: string;
  segmentId?: number;
}

/** The whole strip, then each segment. A lone segment with no name would only repeat the strip. */
export function partsOf({ segments }: Snapshot): Part[] {
  const listed = segments.length === 1 && !segments[0]?.name ? [] : segments;
  const names = uniqueNames(
    listed.map(({ id, name }) => [id, name ?? `Segment ${id}`]),
    [MAIN, 'all'],
  );
  return [{ name: MAIN }, ...[...names].map(([segmentId, name]) => ({ name, segmentId }))];
}

export function segmentsOf({ segmentId }: Part, { segments }: Snapshot): Segment[] {
  return segments.filter(({ id }) => segmentId === undefined || id === segmentId);
}

export const isWholeStrip = (part: Part, snapshot: Snapshot): boolean =>
  segmentsOf(part, snapshot).length === snapshot.segments.length;

export const has = ({ capabilities }: Segment, bits: number): boolean => (capabilities & bits) === bits;

const toPercent = (level: number): number => Number((level / 2.55).toFixed(1));

/** The colour at full brightness. Black counts as white. */
export function hueOf([r, g, b]: Rgbw): NonNullable<LightLook['color']> {
  const peak = Math.max(r, g, b);
  const scale = (channel: number): number => (peak === 0 ? 255 : Math.round((channel * 255) / peak));
  return { r: scale(r), g: scale(g), b: scale(b) };
}

function colorModeOf(segment: Segment): ColorMode {
  if (has(segment, RGB | WHITE)) return has(segment, CCT) ? 'rgbct' : 'rgbw';
  if (has(segment, RGB)) return 'rgb';
  if (has(segment, CCT)) return 'color_temp';
  return has(segment, WHITE) ? 'brightness' : 'onoff';
}

function lookOf(segment: Segment, { effects, palettes }: Catalogue): LightLook {
  const { color, cct, effectId, paletteId } = segment;
  return {
    colorMode: colorModeOf(segment),
    ...(has(segment, RGB) && {
      color: hueOf(color),
      colorBrightness: toPercent(Math.max(...color.slice(0, 3))),
      palette: palettes.get(paletteId) ?? `Palette ${paletteId}`,
    }),
    ...(has(segment, RGB | WHITE) && { white: toPercent(color[3]) }),
    ...(has(segment, CCT) && cct !== undefined && { kelvin: WARMEST_KELVIN + cct * KELVIN_PER_STEP }),
    effect: effectId === SOLID ? 'none' : (effects.get(effectId) ?? `Effect ${effectId}`),
  };
}

/** The fields on which all the looks agree. */
function common([first = {}, ...others]: LightLook[]): LightLook {
  const isShared = ([field, value]: [string, unknown]): boolean =>
    others.every((look) => isDeepStrictEqual(look[field as keyof LightLook], value));
  return Object.fromEntries(Object.entries(first).filter(isShared));
}

/** With several segments, the strip's brightness is the master level, and each segment's is a share of that. */
function levelOf(part: Part, snapshot: Snapshot): number {
  const level = segmentsOf(part, snapshot)[0]?.level ?? 255;
  if (snapshot.segments.length <= 1) return (snapshot.level * level) / 255;
  return part.segmentId === undefined ? snapshot.level : level;
}

export function stateOf(part: Part, snapshot: Snapshot, catalogue: Catalogue): LightState {
  const segments = segmentsOf(part, snapshot);
  const lit = segments.filter(({ isOn }) => isOn);
  const preset = catalogue.presets.get(snapshot.playlistId ?? snapshot.presetId ?? 0);
  const coveredBy = coverOf(snapshot, segments);
  return {
    state: snapshot.isOn && lit.length > 0 ? 'on' : 'off',
    ...(segments.some(({ capabilities }) => capabilities > 0) && { brightness: toPercent(levelOf(part, snapshot)) }),
    ...common((lit.length > 0 ? lit : segments).map((segment) => lookOf(segment, catalogue))),
    ...(preset !== undefined && isWholeStrip(part, snapshot) && { preset }),
    ...(coveredBy && { coveredBy }),
  };
}

export function featuresOf(part: Part, snapshot: Snapshot, catalogue: Catalogue): LightFeatures {
  const segments = segmentsOf(part, snapshot);
  const some = (bits: number): boolean => segments.some((segment) => has(segment, bits));
  const isDimmable = segments.some(({ capabilities }) => capabilities > 0);
  const isWhole = isWholeStrip(part, snapshot);
  const offers: Partial<Record<LightField, boolean>> = {
    brightness: isDimmable,
    color: some(RGB),
    colorBrightness: some(RGB),
    white: some(RGB | WHITE),
    kelvin: some(CCT),
    effect: true,
    palette: some(RGB),
    preset: isWhole,
    transitionMs: isDimmable,
  };
  return {
    fields: (Object.keys(offers) as LightField[]).filter((field) => offers[field]),
    colorModes: [...new Set(segments.map(colorModeOf))],
    effects: [...catalogue.effects.values()],
    ...(some(RGB) && { palettes: [...catalogue.palettes.values()] }),
    ...(isWhole && { presets: [...catalogue.presets.values()] }),
    ...(some(CCT) && { kelvinRange: [WARMEST_KELVIN, WARMEST_KELVIN + 255 * KELVIN_PER_STEP] }),
  };
}
