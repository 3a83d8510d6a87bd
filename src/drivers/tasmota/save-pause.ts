import { EspctlError } from '../../core/errors.js';
import { asNumber } from '../../core/json.js';
import type { DeviceContext } from '../context.js';
import { clientOf } from './device.js';
import { factsOf } from './facts.js';
import { field } from './reply.js';

/** The longest interval of `SaveData`, in seconds. Unlike 0, it still saves on a device that is left with it. */
export const PAUSED = 3600;

/**
 * Tasmota rewrites 4 kB of flash within a second of any change of a light. This holds that off during a pattern. The
 * interval to put back is in the record first, so that the next change of the light finishes an interrupted run.
 */
export class SavePause {
  readonly #context: DeviceContext;
  #beginning: Promise<void> | undefined;

  constructor(context: DeviceContext) {
    this.#context = context;
  }

  /** The command that `end` would send. */
  get pending(): string | undefined {
    const { pausedSaveData } = factsOf(this.#context.device);
    return pausedSaveData === undefined ? undefined : `SaveData ${pausedSaveData}`;
  }

  /** The lights of one device share one pause. */
  begin(signal: AbortSignal): Promise<void> {
    this.#beginning ??= this.#interval(signal).then(async (interval) => {
      if (!interval || interval === PAUSED) return;
      await this.#context.remember({ facts: { pausedSaveData: interval } });
      await this.#set(PAUSED, signal);
    });
    return this.#beginning;
  }

  async end(signal: AbortSignal): Promise<void> {
    const { pausedSaveData } = factsOf(this.#context.device);
    if (pausedSaveData === undefined) return;
    // Any other interval is the user's own.
    if ((await this.#interval(signal)) === PAUSED) await this.#set(pausedSaveData, signal);
    await this.#context.remember({ facts: { pausedSaveData: undefined } });
  }

  async #interval(signal: AbortSignal): Promise<number | undefined> {
    const { Status } = await this.#context.shared(clientOf).section('Status', signal);
    return asNumber(field(Status, 'SaveData'));
  }

  async #set(interval: number, signal: AbortSignal): Promise<void> {
    await this.#context.shared(clientOf).write(`SaveData ${interval}`, signal);
    if ((await this.#interval(signal)) === interval) return;
    throw new EspctlError('NOT_CONFIRMED', `The device did not apply SaveData ${interval}.`);
  }
}
