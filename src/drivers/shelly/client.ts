import { abortable } from '../../core/async.js';
import { EspctlError, isUnreachable } from '../../core/errors.js';
import { asNumber, type JsonObject } from '../../core/json.js';
import { type DeviceContext, uncheckedHttpOf } from '../context.js';
import { type BoardId, SavedReply } from '../identity.js';
import type { Api } from './api.js';
import { factsOf, type Snapshot } from './components.js';
import { Gen1Api } from './gen1/api.js';
import { Gen2Api } from './gen2/api.js';
import type { Info } from './info.js';
import { ShellyWeb } from './web.js';

export function apiFor(web: ShellyWeb, gen: number): Gen1Api | Gen2Api {
  return gen === 1 ? new Gen1Api(web) : new Gen2Api(web);
}

/** An adopted Shelly. A capability that defers the identity check must make it before it uses `api`. */
class AdoptedShelly {
  readonly web: ShellyWeb;
  readonly api: Api & (Gen1Api | Gen2Api);
  readonly #context: DeviceContext;
  readonly #identified = new SavedReply<Info>();
  #config: JsonObject | undefined;

  constructor(context: DeviceContext) {
    const gen = asNumber(context.device.facts.gen) ?? 2;
    this.#context = context;
    this.web = new ShellyWeb(context.shared(uncheckedHttpOf).baseUrl, context.secrets, gen);
    this.api = apiFor(this.web, gen);
  }

  async identify(signal: AbortSignal): Promise<BoardId> {
    try {
      return this.#identified.save(await this.web.info(signal));
    } catch (error) {
      const { sleepsMs } = this.#context.device.facts;
      if (!isUnreachable(error) || !sleepsMs) throw error;
      throw new EspctlError(error.code, `${error.message} It runs on a battery, and may be asleep.`, {
        hint: 'Press its button to wake it.',
      });
    }
  }

  async info(signal: AbortSignal): Promise<Info> {
    await abortable(this.#context.checkIdentity(), signal);
    return this.#identified.take() ?? this.web.info(signal);
  }

  async status(signal: AbortSignal): Promise<JsonObject> {
    const status = await this.api.status(signal);
    this.#context.remember({ facts: factsOf(status) });
    return status;
  }

  /** A fresh status. The config, which supplies names and ranges, is read once. */
  async snapshot(signal: AbortSignal): Promise<Snapshot> {
    this.#config ??= await this.api.config(signal);
    return { status: await this.status(signal), config: this.#config };
  }

  /** The same with the dynamic components. */
  async fullSnapshot(signal: AbortSignal): Promise<Snapshot> {
    const dynamic = await this.api.dynamic(signal);
    const { status, config } = await this.snapshot(signal);
    return { status: { ...status, ...dynamic.status }, config: { ...config, ...dynamic.config } };
  }
}

/** Use it as `context.shared(shellyOf)`, so that every capability shares one login. */
export const shellyOf = (context: DeviceContext): AdoptedShelly => new AdoptedShelly(context);

export const identify = (context: DeviceContext, _again: boolean, signal: AbortSignal): Promise<BoardId> =>
  context.shared(shellyOf).identify(signal);
