import { isDeepStrictEqual } from 'node:util';
import { EspctlError } from '../../core/errors.js';
import { confirmed } from '../../core/outcome.js';
import type { Config } from '../capabilities/config.js';
import type { Link } from '../link.js';
import { oxrsOf } from '../oxrs/client.js';
import { open as openOxrsConfig } from '../oxrs/config.js';
import { espctlOf } from './client.js';

/** As on OXRS, except that the firmware takes all of a document or refuses it, so its log need not be watched. */
export function open(link: Link): Config {
  const oxrs = link.shared(oxrsOf);
  return {
    ...openOxrsConfig(link),
    replace: async (settings) => ({
      sends: [`POST ${oxrs.url('/config')} ${JSON.stringify(settings)}`],
      async perform() {
        await link.shared(espctlOf).post('/config', settings);
        if (isDeepStrictEqual(await oxrs.storedConfig(), settings)) return confirmed(settings);
        throw new EspctlError('NOT_CONFIRMED', 'It took the settings, but shows other ones.', {
          hint: 'See `espctl config get`. Another client may be writing too.',
        });
      },
    }),
  };
}
