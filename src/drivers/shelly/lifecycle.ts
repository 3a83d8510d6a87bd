import { EspctlError } from '../../core/errors.js';
import { sent } from '../../core/outcome.js';
import type { Lifecycle, RestartOptions } from '../capabilities/lifecycle.js';
import type { DeviceContext } from '../context.js';
import { compareBoard } from '../identity.js';
import { restartReport } from '../rejoin.js';
import { shellyOf } from './client.js';
import { refuseUnsafeRestart, restart } from './restart.js';

/** Throws unless the device may restart now. */
export async function checkRestart(
  context: DeviceContext,
  { force }: RestartOptions,
  signal: AbortSignal,
): Promise<void> {
  const status = await context.shared(shellyOf).status(signal);
  if (!force) refuseUnsafeRestart(status, 'Wait until that is over, or add --force.');
}

/** Asks afresh which board is there, so that no login goes to another one after a restart. */
export async function checkBoard(context: DeviceContext, signal: AbortSignal): Promise<void> {
  compareBoard(context.device, await context.shared(shellyOf).web.info(signal));
}

export function open(context: DeviceContext): Lifecycle {
  const { api } = context.shared(shellyOf);
  return {
    async restart(options, signal) {
      await checkRestart(context, options, signal);
      return {
        sends: [api.reboot().text],
        async perform(signal) {
          const { isProven, backAfterMs } = await restart(
            api,
            (signal) => checkBoard(context, signal),
            context,
            signal,
          );
          return restartReport(isProven, { backAfterMs });
        },
      };
    },

    async reset(kind, options, signal) {
      const call = api.reset(kind);
      if (!call) {
        const hint = api.gen === 1 ? 'Use --factory.' : 'Use --wifi or --factory.';
        throw new EspctlError(
          'UNSUPPORTED',
          `This Shelly cannot reset its ${kind === 'wifi' ? 'WiFi' : 'settings'} alone.`,
          { hint },
        );
      }
      await checkRestart(context, options, signal);
      return {
        sends: [call.text],
        async perform(signal) {
          await call.send(signal);
          return sent({}, 'The device leaves the network and opens its own access point, so it cannot confirm this.');
        },
      };
    },
  };
}
