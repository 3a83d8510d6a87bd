import { explainTimeout } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import type { Lifecycle } from '../capabilities/lifecycle.js';
import type { Link } from '../link.js';
import { restartReport } from '../rejoin.js';
import { nodeOf } from './doors.js';
import { isRestartButton } from './facts.js';

const RESTART_MS = 60_000;

export function open(link: Link): Lifecycle {
  return {
    async restart() {
      const { door, entities } = await link.shared(nodeOf);
      const buttons = entities.filter(isRestartButton);
      const [button] = buttons;
      if (!button || buttons.length > 1) {
        throw new EspctlError('UNSUPPORTED', `It has ${button ? 'more than one' : 'no'} restart button.`, {
          hint: button ? 'Press one with `espctl entity set`.' : 'Add a button with `platform: restart` to its YAML.',
        });
      }
      const press = door.order(button, { value: 'press' });
      const notBack = (): EspctlError =>
        new EspctlError('TIMEOUT', `"${button.name}" was pressed, but the device was not seen to go and come back.`, {
          hint: 'Check it with `espctl status`, or allow more time with --timeout.',
        });
      return {
        sends: press.sends,
        async perform() {
          const askedAt = performance.now();
          link.need(RESTART_MS);
          const isProven = await explainTimeout(door.restart(press), notBack);
          return restartReport(isProven, { backAfterMs: Math.round(performance.now() - askedAt) });
        },
      };
    },
  };
}
