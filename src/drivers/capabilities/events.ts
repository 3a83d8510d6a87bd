import type { Json, JsonObject } from '../../core/json.js';

/** An event, in the same shape for every family. */
export interface DeviceEvent {
  type: 'state' | 'input' | 'output' | 'metric' | 'arrive' | 'depart';
  /** What it is about: an entity, a light, a metric, an index or a MAC. */
  name: string;
  value: Json;
  unit?: string;
  /** Whatever else the device reported. */
  data?: JsonObject;
}

export interface Events {
  /** Whether its events come through a broker, so that `listen` accepts a group. */
  canShare?: boolean;
  /**
   * Resolves once it is listening. When the device goes away, it calls `context.lose`. Each event goes to only one
   * listener of a `group`.
   */
  listen(emit: (event: DeviceEvent) => void, signal: AbortSignal, group?: string): Promise<void>;
}
