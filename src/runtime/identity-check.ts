import { hasCode } from '../core/errors.js';
import type { DeviceContext } from '../drivers/context.js';
import { compareBoard, recordedBoardId } from '../drivers/identity.js';
import { driverOf } from '../drivers/index.js';
import { loadOnce } from './load-once.js';

/** Checks, once for each context, that the board that answers is the recorded one. */
export class IdentityCheck {
  readonly #context: DeviceContext;
  #result: Promise<boolean> | undefined;

  constructor(context: DeviceContext) {
    this.#context = context;
  }

  run(again: boolean, signal: AbortSignal): Promise<boolean> {
    if (this.#result && !again) return this.#result;
    const result = this.#ask(again, signal);
    this.#result = result;
    result.catch((error: unknown) => {
      // A board that did not answer is asked again next time. A wrong one stays wrong.
      if (this.#result === result && !hasCode(error, 'WRONG_DEVICE')) this.#result = undefined;
    });
    return result;
  }

  async #ask(again: boolean, signal: AbortSignal): Promise<boolean> {
    const { device } = this.#context;
    const { identity } = driverOf(device.kind);
    if ('unavailable' in identity) return false;
    const recordedId = (identity.recordedId ?? recordedBoardId)(device);
    if (device.mac === null && recordedId === undefined) return false;
    const { identify } = await loadOnce(identity);
    const board = await identify(this.#context, again, signal);
    // The driver may have completed the record of a board that it met for the first time.
    return compareBoard(this.#context.device, board, recordedId);
  }
}
