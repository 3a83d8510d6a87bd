import type { Identity } from '../../core/device.js';
import { EspctlError } from '../../core/errors.js';
import { asArray, asNumber, asObject, asString, isObject, type Json, type JsonObject } from '../../core/json.js';
import { parseMac } from '../../core/mac.js';

/** The bits of a segment's `capabilities`. One with none can only be on or off. */
export const RGB = 1;
export const WHITE = 2;
export const CCT = 4;

export type Rgbw = [r: number, g: number, b: number, w: number];

/** A part of the strip. Its levels are WLED's own, 0 to 255. */
export interface Segment {
  id: number;
  name?: string;
  length?: number;
  capabilities: number;
  isOn: boolean;
  isFrozen: boolean;
  level: number;
  color: Rgbw;
  cct?: number;
  effectId: number;
  paletteId: number;
}

/** The state and the info of a WLED at one moment. */
export interface Snapshot {
  state: JsonObject;
  info: JsonObject;
  /** The master switch and level. They multiply with those of each segment. */
  isOn: boolean;
  level: number;
  segments: Segment[];
  presetId?: number;
  playlistId?: number;
}

/** Other builds change `brand`, so only these fields identify WLED. */
export function isInfo(info: unknown): info is JsonObject {
  return isObject(info) && typeof info.ver === 'string' && isObject(info.leds) && parseMac(info.mac) !== undefined;
}

export function firmwareIn(info: JsonObject): Identity['firmware'] {
  return { name: 'WLED', version: asString(info.ver) ?? null };
}

const toByte = (value: Json | undefined, usual = 0): number =>
  Math.min(255, Math.max(0, Math.round(asNumber(value) ?? usual)));

function positive(value: Json | undefined): number | undefined {
  const number = asNumber(value) ?? 0;
  return number > 0 ? number : undefined;
}

function readSegment(segment: JsonObject, position: number, leds: JsonObject): Segment {
  const [r, g, b, w] = asArray(asArray(segment.col)[0]);
  // `seglc` follows the order of the segments, whose ids may have gaps.
  const capabilities = asNumber(segment.lc ?? asArray(leds.seglc)[position]) ?? (leds.rgbw ? RGB | WHITE : RGB);
  return {
    id: asNumber(segment.id) ?? position,
    name: asString(segment.n)?.trim().normalize() || undefined,
    length: positive(segment.len),
    capabilities,
    isOn: segment.on !== false,
    isFrozen: segment.frz === true,
    level: toByte(segment.bri, 255),
    color: [toByte(r), toByte(g), toByte(b), toByte(w)],
    cct: asNumber(segment.cct),
    effectId: asNumber(segment.fx) ?? 0,
    paletteId: asNumber(segment.pal) ?? 0,
  };
}

/** Reads a reply of `/json/si`, `/json` or the WebSocket. Returns undefined for one without a state. */
export function snapshotIn(reply: Json | undefined): Snapshot | undefined {
  const { state, info } = asObject(reply);
  if (!isObject(state) || typeof state.on !== 'boolean' || !isInfo(info)) return undefined;
  return {
    state,
    info,
    isOn: state.on,
    level: toByte(state.bri),
    segments: asArray(state.seg).map((segment, at) => readSegment(asObject(segment), at, asObject(info.leds))),
    presetId: positive(state.ps),
    playlistId: positive(state.pl),
  };
}

export function notWled(): EspctlError {
  return new EspctlError('BAD_REPLY', 'The device did not answer as WLED does.', {
    hint: 'If it has other firmware now, adopt it again.',
  });
}

/** Describes the stream that the device receives, if any. */
export function streamIn({ info }: Snapshot): string | undefined {
  if (info.live !== true) return undefined;
  const [protocol, sender] = [asString(info.lm), asString(info.lip)];
  return `a live stream${protocol ? ` over ${protocol}` : ''}${sender ? ` from ${sender}` : ''}`;
}

/** The stream that these segments show in place of their state, if any. */
export function coverOf(snapshot: Snapshot, segments = snapshot.segments): string | undefined {
  const liveId = asNumber(snapshot.info.liveseg) ?? -1;
  const isCovered = !snapshot.state.lor && (liveId < 0 || segments.some(({ id }) => id === liveId));
  return isCovered ? streamIn(snapshot) : undefined;
}
