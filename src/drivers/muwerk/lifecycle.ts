import { explainTimeout } from '../../core/async.js';
import type { Lifecycle } from '../capabilities/lifecycle.js';
import type { DeviceContext } from '../context.js';
import { restartReport } from '../rejoin.js';
import { type BusCommand, busOf, notBack, rejoined } from './bus.js';

const RESTART: BusCommand = ['doctor/restart', ''];
const RESTART_MS = 60_000;

/** Only a build with the Doctor mupplet can be restarted, and none can be factory-reset remotely. */
export function open(context: DeviceContext): Lifecycle {
  const bus = context.shared(busOf);
  return {
    async restart(_options, signal) {
      await (await context.use('health')).check(signal);
      return {
        sends: bus.describe(RESTART),
        async perform(signal) {
          const startedAt = Date.now();
          context.progress('waiting for the restart');
          const isProven = await context.step(signal, context.timeoutFor(RESTART_MS), async (signal) => {
            await bus.drain(signal);
            await bus.send(signal, RESTART);
            return explainTimeout(bus.next(signal, rejoined()), notBack);
          });
          return restartReport(isProven, { backAfterMs: Date.now() - startedAt });
        },
      };
    },
  };
}
