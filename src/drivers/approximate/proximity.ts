import type { Proximity } from '../capabilities/proximity.js';
import { subscribeToEvents } from '../event-topic.js';
import type { Link } from '../link.js';
import { movementsIn, topicOf } from './closeby.js';

/** The sketch has no hysteresis: one frame above the threshold undoes a departure. */
const SETTLE_MS = 1500;

export function open(link: Link): Proximity {
  return {
    settleMs: SETTLE_MS,
    listen: (emit, group) =>
      subscribeToEvents(link, topicOf(link.device), (message) => movementsIn(message).forEach(emit), group),
  };
}
