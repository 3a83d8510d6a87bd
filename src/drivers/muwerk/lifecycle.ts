import { explainTimeout } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import type { Lifecycle } from '../capabilities/lifecycle.js';
import type { DeviceContext } from '../context.js';
import { restartReport } from '../rejoin.js';
import { type BusCommand, busOf, rejoined } from './bus.js';

const RESTART: BusCommand = ['doctor/restart', ''];
const RESTART_MS = 60_000;

/** Only a build with the Doctor mupplet can be restarted, and none can be reset from afar. */
export function open(context: DeviceContext): Lifecycle {
  const bus = context.shared(busOf);
  return {
    async restart(_options, signal) {
      await (await context.use('health')).check(signal);
      return {
        sends: bus.describe(RESTART),
        async perform(signal) {
          const startedAt = Date.now();
          context.need(signal, RESTART_MS);
          context.progress('waiting for it to come back');
          await bus.drain(signal);
          await bus.send(signal, RESTART);
          const isProven = await explainTimeout(
            bus.next(signal, rejoined()),
            () => new EspctlError('TIMEOUT', 'It was told to restart, and has not connected to its broker anew.'),
          );
          return restartReport(isProven, { backAfterMs: Date.now() - startedAt });
        },
      };
    },
  };
}
