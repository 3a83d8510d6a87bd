import type { Events } from '../capabilities/events.js';
import type { Link } from '../link.js';
import { open as openMovements } from '../movement-events.js';
import { open as openOxrsEvents } from '../oxrs/events.js';
import { open as openMetrics } from './ventilation-events.js';

/** A proximity sensor's telemetry is its stream of readings, which would drown every other event. */
export function open(link: Link): Events | Promise<Events> {
  // A ventilation bridge keeps its metrics off the OXRS topics.
  if (link.has('ventilation')) return openMetrics(link);
  return link.has('proximity') ? openMovements(link) : openOxrsEvents(link);
}
