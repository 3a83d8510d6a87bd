import type { Identity } from '../../core/device.js';
import { asArray, asNumber, asObject, type JsonObject, tryParseJson } from '../../core/json.js';
import type { DeviceContext } from '../context.js';
import { oxrsOf } from './client.js';
import { topicsOf } from './topics.js';

/** No OXRS board has more, and a schema is not trusted. */
const HIGHEST_INDEX = 128;
export const SD16_CHANNELS = 3;
export const SD16_PORTS = 16;

export type Side = 'inputs' | 'outputs';

export function isSmokeDetector({ firmware }: Pick<Identity, 'firmware'>): boolean {
  return /smoke ?detector/i.test(firmware.name ?? '');
}

/** The port of an SD16 board that an index belongs to. */
export function sd16Port(index: number): number {
  return Math.ceil(index / SD16_CHANNELS);
}

/** A port has three channels: two outputs, then the input. */
export function sd16Index(port: number, channel: number): number {
  return (port - 1) * SD16_CHANNELS + channel;
}

/** Replaces the entries of one side that `changes` name by index, key by key, as the firmware does. */
export function mergeEntries(config: JsonObject, side: Side, changes: JsonObject[]): JsonObject[] {
  const merged = new Map<unknown, JsonObject>();
  for (const entry of [...asArray(config[side]).map(asObject), ...changes]) {
    merged.set(entry.index, { ...merged.get(entry.index), ...entry });
  }
  return [...merged.values()];
}

/** The indexes that a config schema allows on one side, as far as it says. */
export function indexRange(schema: JsonObject, side: Side): { first?: number; last?: number } {
  const range = asObject(asObject(asObject(asObject(asObject(schema.properties)[side]).items).properties).index);
  return { first: asNumber(range.minimum), last: asNumber(range.maximum) };
}

/** A stock board with inputs or outputs: which it has, and how they are set up as far as that can be read. */
export class IoBoard {
  constructor(
    readonly firmware: Identity['firmware'],
    private readonly schema: JsonObject,
    /** Undefined without HTTP. */
    readonly stored: JsonObject | undefined,
    /** A retained `conf` message, which overrides the stored config at each connect. */
    readonly retained: JsonObject,
  ) {}

  /** The smoke detector's schema allows indexes of the wrong side, which its firmware then skips. */
  indexes(side: Side): number[] {
    const { first = 1, last = HIGHEST_INDEX } = indexRange(this.schema, side);
    const isOnSide = (index: number): boolean =>
      !isSmokeDetector(this) || (index % SD16_CHANNELS === 0) === (side === 'inputs');
    const all = Array.from({ length: HIGHEST_INDEX }, (_, offset) => offset + 1);
    return all.filter((index) => index >= first && index <= last && isOnSide(index));
  }

  port(index: number): number {
    return isSmokeDetector(this) ? sd16Port(index) : Math.ceil(index / 4);
  }

  entries(side: Side): JsonObject[] {
    return mergeEntries(this.stored ?? {}, side, asArray(this.retained[side]).map(asObject));
  }

  /** The settings of one input or output, with its type filled in. */
  entry(side: Side, index: number): JsonObject {
    const config = { ...this.stored, ...this.retained };
    const usualInput = isSmokeDetector(this) ? 'contact' : 'switch';
    const type = side === 'inputs' ? (config.defaultInputType ?? usualInput) : (config.defaultOutputType ?? 'relay');
    return { index, type, ...this.entries(side).find((entry) => entry.index === index) };
  }
}

/** Use it as `context.shared(ioBoardOf)`. */
export async function ioBoardOf(context: DeviceContext, signal: AbortSignal): Promise<IoBoard> {
  const client = context.shared(oxrsOf);
  const { firmware, configSchema } = await client.adoptPayload(signal);
  const stored = client.hasHttp ? await client.storedConfig(signal) : undefined;
  const retained = context.device.routes.mqtt && (await client.retained(topicsOf(context.device).config, signal));
  return new IoBoard(firmware, configSchema, stored, asObject(tryParseJson(retained ?? '')));
}
