import type { JsonObject } from '../../core/json.js';
import type { Entity, EntityCommand, Reading } from '../capabilities/entities.js';
import type { HealthStatus } from '../capabilities/health.js';
import type { ColorMode, LightChange, LightField, LightState } from '../capabilities/light.js';
import type { LogLevel } from '../capabilities/logs.js';

export interface LightTraits {
  colorModes: ColorMode[];
  /** Those that it may have too, where the route does not tell. One is tried when a command names it. */
  unsureModes?: ColorMode[];
  /** Without `None`. */
  effects: string[];
  miredRange?: [min: number, max: number];
}

/** An entity with what only the driver needs. */
export interface NodeEntity extends Entity {
  icon?: string;
  /** The device has no feedback from it, and reports what it was last told. */
  isAssumed?: boolean;
  /** The route hides its value. */
  isHidden?: boolean;
  /** The route reports nothing of a command until the device has restarted, minutes later. */
  reportsAfterRestart?: boolean;
  light?: LightTraits;
}

/** A command in the form that one route takes. */
export interface Command {
  sends: string[];
  /** Gives the answer, for the rare command that has one. */
  deliver(signal: AbortSignal): Promise<Reading | undefined>;
}

export type ReadingListener = (entity: NodeEntity, reading: Reading) => void;

/** One way into an ESPHome node: its native API, its web server or its broker. It is open only after a live answer. */
export interface Transport {
  /** For messages: "over …". */
  readonly name: string;
  readonly vitals: HealthStatus;
  /** The light fields that it has no way to carry. */
  readonly lacks: readonly LightField[];
  /** Whether a command that switches a light off can also carry levels or a flash. */
  readonly offTakesLook: boolean;
  /** Fades and flashes last a multiple of this. */
  readonly timeStepMs: number;
  /** Set if `read` may return a retained message, which can be out of date. */
  readonly readsRetained?: boolean;
  /** Set if `until` asks for the state instead of waiting for the device to report it. */
  readonly polls?: boolean;

  entities(signal: AbortSignal): Promise<NodeEntity[]>;
  read(entity: NodeEntity, signal: AbortSignal): Promise<Reading>;
  order(entity: NodeEntity, command: EntityCommand, signal: AbortSignal): Command;
  orderLight(entity: NodeEntity, change: LightChange, before: LightState, signal: AbortSignal): Command;
  /** Waits for a reading that `accept` takes, and that the device gave after the last order for this entity. */
  until(entity: NodeEntity, accept: (reading: Reading) => boolean, signal: AbortSignal): Promise<Reading>;
  /** Asks for the states now, where the device would report a change only after a delay. */
  hurry?(): void;
  /** Whether the device has stopped answering altogether, where that can be told. */
  isSilent?(): boolean;
  /** Resolves when a device that has just been given an order is still there. */
  roundTrip(signal: AbortSignal): Promise<void>;
  /** Resolves when the device answers again after `trigger`, with whether there is proof that it restarted. */
  restart(trigger: Command, signal: AbortSignal): Promise<boolean>;

  /** Reports the readings that follow. Both of these resolve once they listen, and call `lose` when they no longer do. */
  watch(listener: ReadingListener, lose: (error: unknown) => void, signal: AbortSignal): Promise<void>;
  logs(
    level: LogLevel,
    listener: (text: string) => void,
    lose: (error: unknown) => void,
    signal: AbortSignal,
  ): Promise<void>;
}

export const NO_READING: Reading = { value: null };

const STATELESS = ['action', 'button', 'camera', 'event', 'infrared', 'radio_frequency'];

export function hasState({ domain }: Entity): boolean {
  return !STATELESS.includes(domain);
}

export function idOf(domain: string, name: string, subDevice?: string): string {
  return [domain, ...(subDevice ? [subDevice] : []), name].join('/');
}

/** Leaves out the fields that are undefined. */
export function compact<T extends object>(fields: T): T {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as T;
}

/** How one route describes, reports and commands the entities of one domain. */
export interface Codec<State, Wire> {
  accepts?(listing: JsonObject): Record<string, Entity['accepts'][string] | undefined>;
  read?(state: State, listing: JsonObject): Reading;
  write?(command: EntityCommand, listing: JsonObject): Wire;
}

/** The controls that a listing has. */
export function acceptsOf(codec: Codec<never, unknown> | undefined, listing: JsonObject): Entity['accepts'] {
  return compact(codec?.accepts?.(listing) ?? {}) as Entity['accepts'];
}
