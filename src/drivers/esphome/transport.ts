import { explainTimeout } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import type { Json, JsonObject } from '../../core/json.js';
import type { Control, Entity, EntityCommand, Reading } from '../capabilities/entities.js';
import type { HealthStatus } from '../capabilities/health.js';
import type { ColorMode, LightChange, LightField, LightState } from '../capabilities/light.js';
import type { LogLevel } from '../capabilities/logs.js';
import { SWITCH } from './vocabulary.js';

export interface LightTraits {
  colorModes: ColorMode[];
  /** Modes that the route cannot rule out. One is tried when a command names it. */
  unsureModes?: ColorMode[];
  /** Without `None`. */
  effects: string[];
  miredRange?: [min: number, max: number];
}

/** An entity with what only the driver needs. */
export interface NodeEntity extends Entity {
  icon?: string;
  /** The route does not report categories, so the entity may be a setting although it has none. */
  hidesCategory?: boolean;
  isAssumed?: boolean;
  /** The route hides its value. */
  isHidden?: boolean;
  /** The route reports nothing of a command until the device has restarted, minutes later. */
  reportsAfterRestart?: boolean;
  light?: LightTraits;
}

/** A command encoded for one route. */
export interface Command {
  sends: string[];
  /** Returns the answer, for the rare command that has one. */
  send(signal: AbortSignal): Promise<Reading | undefined>;
}

export type ReadingListener = (entity: NodeEntity, reading: Reading) => void;

/** A route to an ESPHome node: its native API, its web server or its broker. It opens only after a live answer. */
export interface Transport {
  /** For messages: "over …". */
  readonly name: string;
  readonly health: HealthStatus;
  /** The light fields that it cannot carry. */
  readonly lacks: readonly LightField[];
  /** Whether a command that switches a light off can also carry levels or a flash. */
  readonly offTakesLook: boolean;
  /** Fades and flashes last a multiple of this. */
  readonly timeStepMs: number;
  /** Set if `read` may return a retained message, which can be out of date. */
  readonly readsRetained?: boolean;
  /** Set if `until` asks for the state instead of waiting for the device to report it. */
  readonly polls?: boolean;
  /** Aborts, with the cause, when no more readings or log lines can arrive. */
  readonly closed: AbortSignal;

  entities(signal: AbortSignal): Promise<NodeEntity[]>;
  read(entity: NodeEntity, signal: AbortSignal): Promise<Reading>;
  command(entity: NodeEntity, command: EntityCommand): Command;
  lightCommand(entity: NodeEntity, change: LightChange, before: LightState): Command;
  /** Waits for a matching reading that is newer than the last command to this entity. */
  until(entity: NodeEntity, accept: (reading: Reading) => boolean, signal: AbortSignal): Promise<Reading>;
  /** Asks for the states now, where the device would report a change only after a delay. */
  requestStates?(): void;
  /** Whether the device has stopped answering altogether, if the route can detect that. */
  isSilent?(): boolean;
  /** Resolves when the device still answers after a command. */
  roundTrip(signal: AbortSignal): Promise<void>;
  /** Resolves when the device answers again after `trigger`, with whether there is proof that it restarted. */
  restart(trigger: Command, signal: AbortSignal): Promise<boolean>;

  /** These two resolve once they are listening. */
  watch(listener: ReadingListener, signal: AbortSignal): Promise<void>;
  readonly canDumpConfig?: boolean;
  logs(level: LogLevel, listener: (text: string) => void, signal: AbortSignal, dumpConfig?: boolean): Promise<void>;
}

export const NO_READING: Reading = { value: null };

/** Waits until an entity reports the result of a command. ESPHome rejects a command by ignoring it. */
export function confirm(
  transport: Transport,
  entity: NodeEntity,
  isDone: (reading: Reading) => boolean,
  signal: AbortSignal,
): Promise<Reading> {
  return explainTimeout(transport.until(entity, isDone, signal), () =>
    transport.isSilent?.()
      ? new EspctlError('TIMEOUT', `The device has not answered since the command for "${entity.name}" was sent.`, {
          hint: 'Check its power and its network, or allow more time with --timeout.',
        })
      : new EspctlError('NOT_CONFIRMED', `The command was sent, but "${entity.name}" did not report the change.`, {
          hint: `ESPHome states the reason only in its log${'code' in entity.accepts ? ', and may need a --code' : ''}: see \`espctl logs\`.`,
        }),
  );
}

export function idOf(domain: string, name: string, subDevice?: string): string {
  return [domain, ...(subDevice ? [subDevice] : []), name].join('/');
}

/** The web server reports a number, and the other routes a word. */
export function categoryOf(reported: Json | undefined): Entity['category'] {
  return (['config', 'diagnostic'] as const).find((word, index) => reported === word || reported === index + 1);
}

/** Leaves out the fields that are undefined. */
export function compact<T extends object>(fields: T): T {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as T;
}

/** How one route describes, reports and commands the entities of one domain. */
export interface Codec<State, Wire> {
  accepts?(listing: JsonObject): Record<string, Control | undefined>;
  read?(state: State, listing: JsonObject): Reading;
  write?(command: EntityCommand, listing: JsonObject): Wire;
}

/** The domains whose main value is the same on every route. */
const FIXED_CONTROLS = new Map<string, Control>([
  ['button', { type: 'choice', options: ['press'] }],
  ['switch', SWITCH],
  ['light', SWITCH],
  ...(['date', 'time', 'datetime'] as const).map((type): [string, Control] => [type, { type }]),
]);

/** Returns the fields that can be set on a listed entity. */
export function acceptsOf(
  codecs: Record<string, Codec<never, unknown>>,
  domain: string,
  listing: JsonObject,
): Entity['accepts'] {
  return compact(codecs[domain]?.accepts?.(listing) ?? { value: FIXED_CONTROLS.get(domain) }) as Entity['accepts'];
}
