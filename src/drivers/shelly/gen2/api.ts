import { EspctlError } from '../../../core/errors.js';
import { asArray, asNumber, asObject, asString, isObject, type Json, type JsonObject } from '../../../core/json.js';
import { shorten } from '../../../core/text.js';
import { expectJson } from '../../../protocols/http/reply.js';
import type { ResetKind } from '../../capabilities/lifecycle.js';
import type { Api, Call, CoverMove, LightParams, MqttSettings, Release } from '../api.js';
import type { Component, Snapshot } from '../components.js';
import type { ShellyWeb } from '../web.js';

/** A Wall Display answers -114 for a method that it lacks. */
const NO_SUCH_METHOD = [404, -114];
const SHORTEST_FADE_SECONDS = 0.5;
const MOST_PAGES = 200;
const HINTS: Record<number, string> = {
  404: 'List its methods with `espctl device command Shelly.ListMethods`.',
  [-108]: 'It has no room left.',
  [-109]: '`espctl status` shows whether a protection has tripped.',
};
/** The namespaces that are not simply their component's type with a capital. */
const NAMESPACES: Record<string, string> = {
  ble: 'BLE',
  bthome: 'BTHome',
  cct: 'CCT',
  em: 'EM',
  em1: 'EM1',
  em1data: 'EM1Data',
  emdata: 'EMData',
  ht_ui: 'HT_UI',
  knx: 'KNX',
  mqtt: 'MQTT',
  pm1: 'PM1',
  rgb: 'RGB',
  rgbcct: 'RGBCCT',
  rgbw: 'RGBW',
  ws: 'WS',
};

const capitalised = (word: string): string => word.charAt(0).toUpperCase() + word.slice(1);

export const namespaceOf = (type: string): string =>
  (Object.hasOwn(NAMESPACES, type) && NAMESPACES[type]) || capitalised(type);

class RpcError extends EspctlError {
  readonly rpcCode: number | undefined;

  constructor(method: string, error: JsonObject) {
    const code = asNumber(error.code);
    const reason = shorten(asString(error.message) ?? 'no reason given', 200);
    super('REFUSED', `The Shelly refused ${method}: ${reason} (${code ?? 'no code'}).`, { hint: HINTS[code ?? 0] });
    this.rpcCode = code;
  }
}

/** The result in a reply frame. Success is often `null`, and a failure comes with HTTP 200. */
export function resultOf(method: string, frame: Json | undefined): Json {
  const { result, error } = asObject(frame);
  if (error !== undefined) throw new RpcError(method, asObject(error));
  if (result !== undefined) return result;
  throw new EspctlError('BAD_REPLY', `The Shelly answered ${method} with neither a result nor an error.`);
}

/** JSON-RPC over HTTP, as Gen2 and every later generation speak it. */
export class Gen2Api implements Api {
  readonly gen = 2;
  readonly #web: ShellyWeb;
  #lastId = 0;

  constructor(web: ShellyWeb) {
    this.#web = web;
  }

  call(method: string, params?: JsonObject): Call {
    return {
      text: params ? `${method} ${JSON.stringify(params)}` : method,
      send: async (signal) => {
        const json = { id: ++this.#lastId, method, params };
        return resultOf(method, expectJson(await this.#web.request({ method: 'POST', path: '/rpc', json, signal })));
      },
    };
  }

  async read(method: string, signal: AbortSignal, params?: JsonObject): Promise<JsonObject> {
    const result = await this.call(method, params).send(signal);
    if (isObject(result)) return result;
    throw new EspctlError('BAD_REPLY', `The Shelly answered ${method} with no document.`);
  }

  /** Reads a list to its end, page by page. It is empty on a device that lacks the method. */
  async list(method: string, field: string, signal: AbortSignal, params?: JsonObject): Promise<JsonObject[]> {
    const items: JsonObject[] = [];
    for (let pages = 0; pages < MOST_PAGES; pages++) {
      const paged = pages === 0 ? params : { ...params, offset: items.length };
      const page = await this.read(method, signal, paged).catch((error: unknown): JsonObject => {
        if (pages === 0 && error instanceof RpcError && NO_SUCH_METHOD.includes(error.rpcCode ?? 0)) return {};
        throw error;
      });
      const found = page[field];
      // Older firmware keys the items of its key-value store by name.
      const more = isObject(found) ? Object.entries(found).map(([key, item]) => ({ key, ...asObject(item) })) : found;
      for (const item of asArray(more)) items.push(asObject(item));
      if (items.length >= (asNumber(page.total) ?? 0)) return items;
      if (asArray(more).length === 0) break;
    }
    throw new EspctlError('BAD_REPLY', `The Shelly did not send the whole list for ${method}.`, { hint: 'Try again.' });
  }

  status(signal: AbortSignal): Promise<JsonObject> {
    return this.read('Shelly.GetStatus', signal);
  }

  config(signal: AbortSignal): Promise<JsonObject> {
    return this.read('Shelly.GetConfig', signal);
  }

  async dynamic(signal: AbortSignal): Promise<Snapshot> {
    const components = await this.list('Shelly.GetComponents', 'components', signal, { dynamic_only: true });
    const part = (name: string): JsonObject =>
      Object.fromEntries(components.map((component) => [asString(component.key) ?? '', component[name] ?? {}]));
    return { status: part('status'), config: part('config') };
  }

  switchOff(id: number): Call {
    return this.call('Switch.Set', { id, on: false });
  }

  switchOn(id: number, forSeconds?: number): Call {
    return this.call('Switch.Set', { id, on: true, toggle_after: forSeconds });
  }

  setLight({ type, id }: Component, params: LightParams, transitionMs: number | undefined): Call[] {
    const seconds = transitionMs === undefined ? undefined : Math.max(transitionMs / 1000, SHORTEST_FADE_SECONDS);
    return [this.call(`${namespaceOf(type)}.Set`, { id, ...params, transition_duration: seconds })];
  }

  moveCover(id: number, move: CoverMove): Call {
    return typeof move === 'number'
      ? this.call('Cover.GoToPosition', { id, pos: move })
      : this.call(`Cover.${capitalised(move)}`, { id });
  }

  setMqtt(config: MqttSettings): Call {
    return this.call('MQTT.SetConfig', { config });
  }

  reboot(): Call {
    return this.call('Shelly.Reboot');
  }

  reset(kind: ResetKind): Call | undefined {
    if (kind === 'config') return undefined;
    return this.call(kind === 'wifi' ? 'Shelly.ResetWiFiConfig' : 'Shelly.FactoryReset');
  }

  async checkForUpdate(signal: AbortSignal): Promise<Release | undefined> {
    const { stable } = asObject(await this.call('Shelly.CheckForUpdate').send(signal));
    return isObject(stable) ? { version: asString(stable.version), build: asString(stable.build_id) } : undefined;
  }

  update(url?: string): Call {
    return this.call('Shelly.Update', url === undefined ? { stage: 'stable' } : { url });
  }
}
