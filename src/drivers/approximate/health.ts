import { explainTimeout } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import type { Health } from '../capabilities/health.js';
import { type DeviceContext, inboxOf } from '../context.js';
import { movementsIn, topicOf } from './closeby.js';

export function open(context: DeviceContext): Health {
  const topic = topicOf(context.device);
  const silence = (): EspctlError =>
    new EspctlError('TIMEOUT', `Nothing was received on ${topic}, so the sensor's state is unknown.`, {
      hint: 'A stock sensor cannot be queried, and publishes only arrivals and departures. The proximity profile can.',
    });
  return {
    async check(signal) {
      const inbox = await inboxOf(context, [topic], signal);
      await explainTimeout(
        inbox.next(signal, (message) => movementsIn(message)[0]),
        silence,
      );
      return { broker: 'connected' };
    },
    async presume(signal) {
      await context.broker(signal);
      return { secondHand: true, isPresumed: true };
    },
  };
}
