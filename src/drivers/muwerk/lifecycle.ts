import { explainTimeout } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import type { Lifecycle } from '../capabilities/lifecycle.js';
import type { Link } from '../link.js';
import { restartReport } from '../rejoin.js';
import { type BusCommand, busOf, rejoined } from './bus.js';

const RESTART: BusCommand = ['doctor/restart', ''];
const RESTART_MS = 60_000;

/** Only a build with the Doctor mupplet can be restarted, and none can be reset from afar. */
export function open(link: Link): Lifecycle {
  const bus = link.shared(busOf);
  return {
    async restart() {
      await (await link.use('health')).check();
      return {
        sends: bus.describe(RESTART),
        async perform() {
          const startedAt = Date.now();
          link.need(RESTART_MS);
          link.progress('waiting for it to come back');
          await bus.drain();
          await bus.send(RESTART);
          const isProven = await explainTimeout(
            bus.next(link.signal, rejoined()),
            () => new EspctlError('TIMEOUT', 'It was told to restart, and has not connected to its broker anew.'),
          );
          return restartReport(isProven, { backAfterMs: Date.now() - startedAt });
        },
      };
    },
  };
}
