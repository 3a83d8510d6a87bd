import type { Action } from '../../core/outcome.js';
import type { DeviceEvent, Events } from './events.js';
import type { BridgeCommand, CommandEffect } from './ventilation-commands.js';
import { METRICS, type Measurement, type MetricName, type MetricValue } from './ventilation-metrics.js';

export interface Reading {
  value: MetricValue;
  /** When the unit last sent it, in ms since 1970; null if that is not known. */
  heardAt: number | null;
}

export interface UnitState {
  /** Every metric that this bridge can report; undefined for one that was never received. */
  readings: Partial<Record<MetricName, Reading | undefined>>;
  /** The numbers of the active errors; null if the bridge does not report them. */
  errors: number[] | null;
}

/** What a command did, and when the unit will undo it by itself. */
export type VentilationChange = CommandEffect & { until?: string };

/** Its events are of type `metric`. Besides the metrics, a bridge may report `errors`. */
export interface Ventilation extends Events {
  /** Resolves only if the bridge is alive. One that cannot be queried is listened to for `listenMs`. */
  read(listenMs: number, signal: AbortSignal): Promise<UnitState>;
  /** The stored values, for a bridge that cannot be queried. */
  recall?(): UnitState;
  send(command: BridgeCommand, signal: AbortSignal): Promise<Action<VentilationChange>>;
}

/** The change that a command makes if it takes effect now and lasts `seconds`. */
export function changeOf({ effect, seconds: commanded }: BridgeCommand, seconds = commanded): VentilationChange {
  return seconds ? { ...effect, until: new Date(Date.now() + seconds * 1000).toISOString() } : effect;
}

export function metricEvent({ name, value }: Measurement): DeviceEvent {
  const { unit } = METRICS[name];
  return { type: 'metric', name, value, ...(unit !== null && { unit }) };
}
