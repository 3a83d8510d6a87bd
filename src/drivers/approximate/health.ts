import { explainTimeout } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import type { Health } from '../capabilities/health.js';
import { inboxOf, type Link } from '../link.js';
import { movementsIn, topicOf } from './closeby.js';

export function open(link: Link): Health {
  const topic = topicOf(link.device);
  const silence = (): EspctlError =>
    new EspctlError('TIMEOUT', `Nothing was heard on ${topic}, so the sensor's state is unknown.`, {
      hint: 'A stock sensor cannot be asked, and speaks only when a device comes or goes. The proximity profile answers.',
    });
  return {
    async check() {
      const inbox = await inboxOf(link, [topic]);
      await explainTimeout(
        inbox.next(link.signal, (message) => movementsIn(message)[0]),
        silence,
      );
      return { broker: 'connected' };
    },
  };
}
