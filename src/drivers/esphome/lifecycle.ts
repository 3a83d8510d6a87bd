import { explainTimeout } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import type { Lifecycle } from '../capabilities/lifecycle.js';
import type { DeviceContext } from '../context.js';
import { restartReport } from '../rejoin.js';
import { nodeOf } from './connect.js';
import { isRestartButton } from './facts.js';

const RESTART_MS = 60_000;

export function open(context: DeviceContext): Lifecycle {
  return {
    async restart(_options, signal) {
      const { transport, entities } = await context.shared(nodeOf);
      const buttons = entities.filter(isRestartButton);
      const [button] = buttons;
      if (!button || buttons.length > 1) {
        throw new EspctlError('UNSUPPORTED', `It has ${button ? 'more than one' : 'no'} restart button.`, {
          hint: button ? 'Press one with `espctl entity set`.' : 'Add a button with `platform: restart` to its YAML.',
        });
      }
      const press = transport.order(button, { value: 'press' }, signal);
      const notBack = (): EspctlError =>
        new EspctlError('TIMEOUT', `"${button.name}" was pressed, but the device was not seen to go and come back.`, {
          hint: 'Check it with `espctl status`, or allow more time with --timeout.',
        });
      return {
        sends: press.sends,
        async perform(signal) {
          const askedAt = performance.now();
          context.need(signal, RESTART_MS);
          const isProven = await explainTimeout(transport.restart(press, signal), notBack);
          return restartReport(isProven, { backAfterMs: Math.round(performance.now() - askedAt) });
        },
      };
    },
  };
}
