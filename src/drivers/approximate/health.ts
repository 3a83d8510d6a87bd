import { explainTimeout } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import type { Health } from '../capabilities/health.js';
import { type DeviceContext, inboxOf } from '../context.js';
import { movementsIn, topicOf } from './closeby.js';

export function open(context: DeviceContext): Health {
  const topic = topicOf(context.device);
  const silence = (): EspctlError =>
    new EspctlError('TIMEOUT', `Nothing was heard on ${topic}, so the sensor's state is unknown.`, {
      hint: 'A stock sensor cannot be asked, and speaks only when a device comes or goes. The proximity profile answers.',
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
  };
}
