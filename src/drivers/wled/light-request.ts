import { badInput } from '../../core/errors.js';
import type { JsonObject } from '../../core/json.js';
import type { LightChange } from '../capabilities/light.js';
import { type Catalogue, idOf } from './catalogue.js';
import {
  has,
  hueOf,
  isWholeStrip,
  KELVIN_PER_STEP,
  type Part,
  SOLID,
  segmentsOf,
  WARMEST_KELVIN,
} from './light-state.js';
import { CCT, RGB, type Rgbw, type Segment, type Snapshot, WHITE } from './snapshot.js';

// WLED ignores a number that is not whole, reads 256 as 0, and applies a segment with no id to the selected ones.

const LONGEST_FADE_MS = 65_500;
const FULL = 255;

/** A level above 0% is never rounded down to off. */
const toLevel = (percent: number): number =>
  percent > 0 ? Math.min(FULL, Math.max(1, Math.round(percent * 2.55 + 1e-9))) : 0;

/** `tt` holds for one request, whereas `transition` would stay for every client. */
export function fadeOf(transitionMs: number | undefined): JsonObject {
  if (transitionMs === undefined) return {};
  if (transitionMs > LONGEST_FADE_MS) throw badInput('WLED cannot fade for that long.', 'Give at most 65s.');
  return { tt: Math.round(transitionMs / 100) };
}

const whiteFor = (segment: Segment, level = FULL): Rgbw =>
  has(segment, WHITE) ? [0, 0, 0, level] : [FULL, FULL, FULL, 0];

/** The colour that a change asks of a segment, if any. WLED takes a missing white as 0, so it is always included. */
function colorFor(segment: Segment, { color, colorBrightness, white, kelvin }: LightChange): Rgbw | undefined {
  const [r, g, b, w] = segment.color;
  if ((color ?? colorBrightness ?? white) === undefined || !has(segment, RGB)) {
    // A colour temperature shows only in white light.
    return kelvin !== undefined && has(segment, CCT) ? whiteFor(segment, w || FULL) : undefined;
  }
  const newWhite = white !== undefined && has(segment, WHITE) ? toLevel(white) : w;
  if (color === undefined && colorBrightness === undefined) return [r, g, b, newWhite];
  const hue = color ?? hueOf(segment.color);
  const peak = colorBrightness === undefined ? Math.max(r, g, b) || FULL : toLevel(colorBrightness);
  const scale = (channel: number): number => Math.round((channel * peak) / FULL);
  return [scale(hue.r), scale(hue.g), scale(hue.b), newWhite];
}

function isBlack(segment: Segment, [r, g, b, w]: Rgbw): boolean {
  return segment.capabilities > 0 && r + g + b + (has(segment, WHITE) ? w : 0) === 0;
}

function lookFor(segment: Segment, change: LightChange, snapshot: Snapshot, catalogue: Catalogue): JsonObject {
  const { effect, palette, kelvin } = change;
  const fx = effect === undefined ? undefined : (idOf(catalogue.effects, effect) ?? SOLID);
  const pal = palette !== undefined && has(segment, RGB) ? idOf(catalogue.palettes, palette) : undefined;
  const cct =
    kelvin !== undefined && has(segment, CCT) ? Math.round((kelvin - WARMEST_KELVIN) / KELVIN_PER_STEP) : undefined;
  const color = colorFor(segment, change);
  const look = { col: color && [color], cct, fx, pal };
  if (Object.values(look).every((value) => value === undefined)) return {};
  // A frozen segment would not show the new look, and a playlist would replace it. Sending an effect ends a playlist.
  return {
    ...look,
    ...(segment.isFrozen && { frz: false }),
    ...(snapshot.playlistId !== undefined && { fx: fx ?? segment.effectId }),
  };
}

/** One entry for each segment that has something to change. */
function segmentEntries(snapshot: Snapshot, fieldsFor: (segment: Segment) => JsonObject): JsonObject {
  const seg = snapshot.segments.flatMap((segment) => {
    const fields = Object.entries(fieldsFor(segment)).filter(([, value]) => value !== undefined);
    return fields.length > 0 ? [{ id: segment.id, ...Object.fromEntries(fields) }] : [];
  });
  return seg.length > 0 ? { seg } : {};
}

/** The state object for a change. It dims one level only, since the master's and a segment's multiply. */
export function requestFor(part: Part, change: LightChange, snapshot: Snapshot, catalogue: Catalogue): JsonObject {
  const own = segmentsOf(part, snapshot);
  const isWhole = isWholeStrip(part, snapshot);
  const bri = change.brightness ? toLevel(change.brightness) : undefined;
  const fade = fadeOf(change.transitionMs);
  if (change.state === 'off') {
    if (isWhole) return { on: false, ...fade };
    return { ...fade, ...segmentEntries(snapshot, (segment) => (own.includes(segment) ? { on: false } : {})) };
  }

  const wakesAll = !own.some(({ isOn }) => isOn);
  const lit = own.filter(({ isOn }) => isOn || wakesAll);
  const looks = new Map(own.map((segment) => [segment, lookFor(segment, change, snapshot, catalogue)]));
  const staysDark = lit.every((segment) => {
    const isSolid = !segment.isFrozen && (looks.get(segment)?.fx ?? segment.effectId) === SOLID;
    return isSolid && isBlack(segment, colorFor(segment, change) ?? segment.color);
  });
  const isDimmedTwice = bri !== undefined && snapshot.segments.length === 1 && own[0]?.level !== FULL;
  const fieldsFor = (segment: Segment): JsonObject => {
    // The master switch would wake the other segments too.
    if (!own.includes(segment)) return !snapshot.isOn && segment.isOn ? { on: false } : {};
    return {
      ...(lit.includes(segment) && { on: true }),
      ...(isWhole ? isDimmedTwice && { bri: FULL } : { bri }),
      ...looks.get(segment),
      ...(staysDark && lit.includes(segment) && { col: [whiteFor(segment)] }),
    };
  };
  return { on: true, ...(isWhole && bri !== undefined && { bri }), ...fade, ...segmentEntries(snapshot, fieldsFor) };
}

/** The state object that puts back what `before` had. `fields` are those of a segment that may have changed. */
export function restoreRequest(part: Part, before: Snapshot, fields: Set<string>): JsonObject {
  const own = segmentsOf(part, before);
  const isWhole = isWholeStrip(part, before);
  const fieldsFor = (segment: Segment): JsonObject => {
    const { isOn: on, level: bri, color, cct, effectId: fx, paletteId: pal } = segment;
    if (!own.includes(segment)) return before.isOn ? {} : { on };
    const col = segment.capabilities > 0 ? [color] : undefined;
    const past = Object.entries({ bri, col, cct, fx, pal }).filter(([field]) => fields.has(field));
    return { on, ...Object.fromEntries(past) };
  };
  return {
    ...((isWhole || !before.isOn) && { on: before.isOn }),
    ...(isWhole && before.level > 0 && { bri: before.level }),
    tt: 0,
    ...segmentEntries(before, fieldsFor),
  };
}
