import { sleep } from '../../core/async.js';
import { EspctlError, EXIT_CODES } from '../../core/errors.js';
import { hasReport } from '../../core/outcome.js';
import { NO_DEADLINE } from '../../core/step.js';
import type { Task } from '../../runtime/task.js';
import { type AdoptRequest, adopt } from '../adopt/adopt.js';
import type { DeviceDescription } from '../device/devices.js';

/** A board reports its address a moment before its servers listen, and before its name is announced. */
const SETTLE_MS = 20_000;
const RETRY_MS = 500;

/** Adopts a board that has just joined the network. */
export async function adoptJoined(
  address: string | null,
  choice: Pick<AdoptRequest, 'name' | 'tags' | 'secrets'>,
  task: Task,
  signal: AbortSignal,
): Promise<DeviceDescription> {
  if (address === null) {
    throw new EspctlError('NOT_RECOGNISED', 'The board joined the network, but did not say at which address.', {
      hint: 'Find it with `espctl discover`, and adopt it.',
    });
  }
  task.progress(`Adopting ${address}`);
  const deadline = Date.now() + (task.session.settings.timeoutMs ?? SETTLE_MS);
  return task.step(signal, NO_DEADLINE, async (signal) => {
    for (;;) {
      const [result] = await adopt(task.session, [{ target: address, ...choice }]);
      if (result?.ok && hasReport(result)) return result.data;
      signal.throwIfAborted();
      const { code = 'INTERNAL', message, hint, maybeApplied } = result?.error ?? {};
      if (EXIT_CODES[code] !== 3 || maybeApplied || Date.now() > deadline) {
        // Exit 2 would say that nothing was sent, and the board has its WiFi by now.
        throw new EspctlError(
          EXIT_CODES[code] === 2 ? 'REFUSED' : code,
          `The board joined the network as ${address}, but was not adopted. ${message}`,
          {
            hint:
              hint && EXIT_CODES[code] !== 3
                ? `${hint} Then run \`espctl adopt ${address}\`.`
                : `Run \`espctl adopt ${address}\` from a computer on the same network.`,
            maybeApplied: true,
          },
        );
      }
      await sleep(RETRY_MS, signal);
    }
  });
}
