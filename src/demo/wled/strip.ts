import { asArray, asObject, isObject, type Json, type JsonObject } from '../../core/json.js';

/** A few of WLED's names, at their real ids. */
const EFFECT_NAMES: Record<number, string> = {
  0: 'Solid',
  1: 'Blink',
  2: 'Breathe',
  3: 'Wipe',
  9: 'Rainbow',
  11: 'Scan Dual',
};
export const EFFECTS = Array.from({ length: 12 }, (_, id) => EFFECT_NAMES[id] ?? 'RSVD');
export const PALETTES = [
  'Default',
  '* Random Cycle',
  '* Color 1',
  '* Colors 1&2',
  '* Color Gradient',
  '* Colors Only',
  'Party',
];

export interface SegmentState extends JsonObject {
  id: number;
  start: number;
  stop: number;
  on: boolean;
  frz: boolean;
  bri: number;
  cct: number;
  col: number[][];
  fx: number;
  pal: number;
  sel: boolean;
}

export function newSegment(id: number, start: number, stop: number, more: JsonObject = {}): SegmentState {
  const col = [[255, 160, 0, 0], ...[1, 2].map(() => [0, 0, 0, 0])];
  const look = { on: true, frz: false, bri: 255, cct: 127, col, fx: 0, sx: 128, ix: 128, pal: 0 };
  return { id, start, stop, ...look, sel: true, rev: false, ...more };
}

/** A whole number beyond a byte reads as 0, and any other value is ignored. */
function byteOf(value: Json | undefined): number | undefined {
  if (typeof value !== 'number' || !Number.isInteger(value) || value < 0) return undefined;
  return value > 255 ? 0 : value;
}

function flagOf(value: Json | undefined, old: boolean): boolean {
  if (typeof value === 'string') return value.startsWith('t') ? !old : old;
  return typeof value === 'boolean' ? value : old;
}

/** WLED's state, and how it reads a state object. */
export class Strip {
  /** 0 while the strip is off. */
  level = 128;
  lastLevel = 128;
  transition = 7;
  preset = -1;
  playlist = -1;
  override = 0;
  nightlight = false;
  syncs = false;
  error = 0;
  /** 1 for RGB, 2 for white, 4 for a colour temperature. */
  capabilities = 1;
  segments = [newSegment(0, 0, 30)];

  /** How bright each segment really is, from 0 to 1. */
  get output(): number[] {
    return this.segments.map(({ on, bri, fx, col }) => {
      const peak = fx === 0 ? Math.max(...(col[0] ?? [])) : 255;
      return on ? (this.level * bri * peak) / 255 ** 3 : 0;
    });
  }

  /** Returns whether the light changed. */
  apply(request: JsonObject, isPreset = false): boolean {
    const [levelBefore, segmentsBefore] = [this.level, JSON.stringify(this.segments)];
    this.#switch(request);
    if (this.level > 0 && levelBefore === 0) for (const segment of this.segments) segment.frz = false;
    if (typeof request.transition === 'number') this.transition = request.transition;
    this.override = byteOf(request.lor) ?? this.override;
    this.nightlight = flagOf(asObject(request.nl).on, this.nightlight);
    this.syncs = flagOf(asObject(request.udpn).send, this.syncs);

    const { seg } = request;
    const selected = this.segments.filter(({ sel }) => sel).map(({ id }): JsonObject => ({ id, ...asObject(seg) }));
    const entries = isObject(seg) ? (seg.id === undefined ? selected : [seg]) : asArray(seg).map(asObject);
    for (const [position, entry] of entries.entries()) {
      this.#applyToSegment(byteOf(entry.id) ?? position, entry);
      if (entry.fx !== undefined && !isPreset) this.playlist = -1;
    }
    const hasNewLook = JSON.stringify(this.segments) !== segmentsBefore;
    if (hasNewLook) this.preset = -1;
    return hasNewLook || this.level !== levelBefore;
  }

  /** Reading the state clears its error. */
  report(): JsonObject {
    const { error } = this;
    this.error = 0;
    const channels = this.capabilities & 2 ? 4 : 3;
    return {
      on: this.level > 0,
      bri: this.lastLevel,
      transition: this.transition,
      ...(error > 0 && { error }),
      ps: this.preset,
      pl: this.playlist,
      nl: { on: this.nightlight, dur: 60, mode: 1, tbri: 0, rem: -1 },
      udpn: { send: this.syncs, recv: true, sgrp: 1, rgrp: 1 },
      lor: this.override,
      mainseg: this.segments[0]?.id ?? 0,
      seg: this.segments.map((segment) => ({
        ...segment,
        len: segment.stop - segment.start,
        col: segment.col.map((color) => color.slice(0, channels)),
      })),
    };
  }

  #switch({ on, bri }: JsonObject): void {
    const wasOn = this.level > 0;
    const level = byteOf(bri) ?? this.level;
    if (level > 0) this.lastLevel = level;
    const isOn = typeof on === 'string' ? flagOf(on, wasOn) : flagOf(on, level > 0);
    this.level = isOn ? this.lastLevel : 0;
  }

  #applyToSegment(id: number, entry: JsonObject): void {
    const { start, stop, n } = entry;
    if (stop === 0) this.segments = this.segments.filter((segment) => segment.id !== id);
    else if (typeof stop === 'number' && !this.segments.some((segment) => segment.id === id)) {
      this.segments.push(newSegment(id, 0, stop));
    }
    const segment = this.segments.find((one) => one.id === id);
    if (!segment) return;
    if (typeof start === 'number') segment.start = start;
    if (typeof stop === 'number') segment.stop = stop;
    if (typeof n === 'string') segment.n = n || undefined;
    const level = byteOf(entry.bri);
    segment.bri = level || segment.bri;
    segment.on = flagOf(entry.on, level === undefined ? segment.on : level > 0);
    for (const flag of ['frz', 'sel', 'rev']) segment[flag] = flagOf(entry[flag], segment[flag] === true);
    for (const field of ['sx', 'ix', 'pal']) segment[field] = byteOf(entry[field]) ?? segment[field];
    if (byteOf(entry.cct) === entry.cct) segment.cct = byteOf(entry.cct) ?? segment.cct;
    for (const [slot, color] of asArray(entry.col).slice(0, 3).entries()) {
      if (asArray(color).length > 0) segment.col[slot] = [0, 1, 2, 3].map((at) => byteOf(asArray(color)[at]) ?? 0);
    }
    const effect = byteOf(entry.fx);
    // A reserved id gives the next effect, and one past the end gives Solid.
    if (effect !== undefined)
      segment.fx = Math.max(
        0,
        EFFECTS.findIndex((name, id) => id >= effect && name !== 'RSVD'),
      );
  }
}
