import type { Json, JsonObject } from '../../core/json.js';

/** The one shape that the events of every family take. */
export interface DeviceEvent {
  type: 'state' | 'input' | 'output' | 'metric' | 'arrive' | 'depart';
  /** What it is about: an entity, a light, a metric, an index or a MAC. */
  name: string;
  value: Json;
  unit?: string;
  /** Whatever else the device said. */
  data?: JsonObject;
}

export interface Events {
  /** Whether its events come through a broker, so that `listen` takes a group. */
  canShare?: boolean;
  /**
   * Resolves once it is listening. When the device goes away, it calls `context.lose`. Of all who listen in one `group`,
   * only one gets each event.
   */
  listen(emit: (event: DeviceEvent) => void, signal: AbortSignal, group?: string): Promise<void>;
}
