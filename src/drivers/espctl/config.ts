import { isDeepStrictEqual } from 'node:util';
import { EspctlError } from '../../core/errors.js';
import { confirmed } from '../../core/outcome.js';
import type { Config } from '../capabilities/config.js';
import type { DeviceContext } from '../context.js';
import { oxrsOf } from '../oxrs/client.js';
import { open as openOxrsConfig } from '../oxrs/config.js';
import { espctlOf } from './client.js';

/** As on OXRS, except that the firmware takes all of a document or refuses it, so its log need not be watched. */
export function open(context: DeviceContext): Config {
  const oxrs = context.shared(oxrsOf);
  return {
    ...openOxrsConfig(context),
    replace: async (settings) => ({
      sends: [`POST ${oxrs.url('/config')} ${JSON.stringify(settings)}`],
      async perform(signal) {
        await context.shared(espctlOf).post('/config', signal, settings);
        if (isDeepStrictEqual(await oxrs.storedConfig(signal), settings)) return confirmed(settings);
        throw new EspctlError('NOT_CONFIRMED', 'It took the settings, but shows other ones.', {
          hint: 'See `espctl config get`. Another client may be writing too.',
        });
      },
    }),
  };
}
