import type { Device } from '../../core/device.js';
import { asObject } from '../../core/json.js';
import type { Action } from '../../core/outcome.js';
import { numberRanges } from '../../core/ranges.js';
import type { Entity } from './entities.js';
import type { OutputState } from './outputs.js';

export type AlarmState = 'alarm' | 'clear' | 'unknown';

export interface Alarm {
  /** The socket on the board. */
  port: number;
  /** The index of its input. */
  index: number;
  state: AlarmState;
}

/** Alarms that are wired to a board's ports. Inputs without a state, such as buttons, are left out. */
export interface Smoke {
  /** False for a general input board, where an active input need not be an alarm. */
  isAlarmBoard: boolean;
  /** Fails when the device is offline, even where every state would be `unknown`. */
  read(signal: AbortSignal): Promise<Alarm[]>;
  /** For firmware that cannot be queried: plans a write that makes its active inputs report. */
  probe?(signal: AbortSignal): Promise<Action<Alarm[]>>;
  /** Resolves once it is listening. A state may come twice. Calls `context.lose` when the device goes offline. */
  listen(emit: (alarm: Alarm) => void, signal: AbortSignal): Promise<void>;
  /** Left out on a board that only has inputs. */
  outputs?: AlarmOutputs;
}

/** Two outputs a port, one wired to the alarm's TEST and one to its HUSH. */
export interface AlarmOutputs {
  portCount: number;
  /** Throws UNSAFE for an output that is set up to drive something else. */
  read(port: number, channel: Channel, signal: AbortSignal): Promise<OutputState>;
  /** Plans one pulse, which the device ends even if the connection is lost. The action resolves after the end. */
  pulse(outputs: OutputState[], durationMs: number): Promise<Action<unknown>>;
  /** Only on firmware that needs a stored timer to end a pulse: plans making these outputs timers. */
  makeTimers?(indexes: number[], seconds: number, signal: AbortSignal): Promise<Action<unknown>>;
}

/** A driver that lists one of these sets `facts.hasSmokeSensors`, so that `smoke status` misses the device when it is away. */
export const isSmokeSensor = ({ domain, deviceClass }: Entity): boolean =>
  domain === 'binary_sensor' && deviceClass === 'smoke';

/** `port 3`, `ports 1, 4`, `ports 1-16`. */
export function portsText(ports: readonly number[]): string {
  return `${new Set(ports).size === 1 ? 'port' : 'ports'} ${numberRanges(ports)}`;
}

export type Purpose = 'test' | 'hush';
/** One of the two outputs of a port. */
export type Channel = 1 | 2;

/** The channel that the user has said is wired to the alarm's TEST or HUSH. */
export function channelOf(device: Device, purpose: Purpose): Channel | undefined {
  const channel = asObject(device.preferences.smokeWiring)[purpose];
  return channel === 1 || channel === 2 ? channel : undefined;
}
