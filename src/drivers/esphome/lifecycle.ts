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
    async restart() {
      const { transport, entities } = await context.shared(nodeOf);
      const buttons = entities.filter(isRestartButton);
      const [button] = buttons;
      if (!button || buttons.length > 1) {
        throw new EspctlError('UNSUPPORTED', `The device has ${button ? 'more than one' : 'no'} restart button.`, {
          hint: button ? 'Press one with `espctl entity set`.' : 'Add a button with `platform: restart` to its YAML.',
        });
      }
      const press = transport.command(button, { value: 'press' });
      const notBack = (): EspctlError =>
        new EspctlError('TIMEOUT', `"${button.name}" was pressed, but the device did not disconnect and come back.`, {
          hint: 'Check it with `espctl status`, or allow more time with --timeout.',
        });
      return {
        sends: press.sends,
        async perform(signal) {
          const askedAt = performance.now();
          const restart = context.step(signal, context.timeoutFor(RESTART_MS), (step) =>
            transport.restart(press, step),
          );
          const isProven = await explainTimeout(restart, notBack);
          return restartReport(isProven, { backAfterMs: Math.round(performance.now() - askedAt) });
        },
      };
    },
  };
}
