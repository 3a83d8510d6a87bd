import type { Proximity } from '../capabilities/proximity.js';
import type { DeviceContext } from '../context.js';
import { subscribeToEvents } from '../event-topic.js';
import { movementsIn, topicOf } from './closeby.js';

/** The sketch has no hysteresis: one frame above the threshold undoes a departure. */
const SETTLE_MS = 1500;

export function open(context: DeviceContext): Proximity {
  return {
    settleMs: SETTLE_MS,
    listen: (emit, signal, group) =>
      subscribeToEvents(
        context,
        topicOf(context.device),
        (message) => movementsIn(message).forEach(emit),
        signal,
        group,
      ),
  };
}
