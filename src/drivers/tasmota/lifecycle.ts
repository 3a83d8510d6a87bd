import { EspctlError } from '../../core/errors.js';
import { type Action, sent } from '../../core/outcome.js';
import type { Lifecycle, Restarted } from '../capabilities/lifecycle.js';
import type { DeviceContext } from '../context.js';
import { restartReport } from '../rejoin.js';
import { clientOf } from './device.js';
import { throughRestart } from './restart.js';

const RESET_ALL = 'Reset 1';
const RESET_ALL_BUT_WIFI = 'Reset 4';

export function open(context: DeviceContext): Lifecycle {
  const client = context.shared(clientOf);

  const comingBack = (command: string): Action<Restarted> => ({
    sends: [client.describe(command)],
    async perform(signal) {
      const startedAt = Date.now();
      const isProven = await throughRestart(client, context, () => client.write(command, signal), signal);
      return restartReport(isProven, isProven ? { backAfterMs: Date.now() - startedAt } : {});
    },
  });

  const leaving = (command: string, note: string): Action<Restarted> => ({
    sends: [client.describe(command)],
    async perform(signal) {
      await client.write(command, signal);
      return sent({}, note);
    },
  });

  return {
    async restart(_options, signal) {
      await client.status(signal);
      return comingBack('Restart 1');
    },

    async reset(kind, _options, signal) {
      if (kind === 'wifi') {
        throw new EspctlError('UNSUPPORTED', 'Tasmota cannot erase its WiFi login alone.', {
          hint: 'Erase everything with --factory, or all but the WiFi login with --config.',
        });
      }
      await client.status(signal);
      if (kind === 'factory') return leaving(RESET_ALL, 'The device has left the network, and opens its access point.');
      if (context.device.routes.http) return comingBack(RESET_ALL_BUT_WIFI);
      return leaving(RESET_ALL_BUT_WIFI, 'The device has left the broker. Adopt it again by its address.');
    },
  };
}
