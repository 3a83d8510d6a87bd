import type { Events } from '../capabilities/events.js';
import type { DeviceContext } from '../context.js';
import { open as openMovements } from '../movement-events.js';
import { open as openOxrsEvents } from '../oxrs/events.js';
import { open as openMetrics } from './ventilation-events.js';

/** A proximity sensor's telemetry is its stream of readings, which would drown every other event. */
export function open(context: DeviceContext): Events | Promise<Events> {
  // A ventilation bridge keeps its metrics off the OXRS topics.
  if (context.has('ventilation')) return openMetrics(context);
  return context.has('proximity') ? openMovements(context) : openOxrsEvents(context);
}
