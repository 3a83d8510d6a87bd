import { confirmed } from '../../core/outcome.js';
import type { Config } from '../capabilities/config.js';
import type { DeviceContext } from '../context.js';
import { oxrsOf } from '../oxrs/client.js';
import { checkStored, open as openOxrsConfig } from '../oxrs/config.js';
import { espctlOf } from './client.js';

/** As on OXRS, except that the firmware accepts or refuses a document as a whole, so its log need not be watched. */
export function open(context: DeviceContext): Config {
  return {
    ...openOxrsConfig(context),
    apply: async ({ after }) => ({
      sends: [`POST ${context.shared(oxrsOf).url('/config')} ${JSON.stringify(after)}`],
      async perform(signal) {
        await context.shared(espctlOf).post('/config', signal, after);
        await checkStored(context, after, signal);
        return confirmed({});
      },
    }),
  };
}
