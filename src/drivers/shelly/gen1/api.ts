import { sleep } from '../../../core/async.js';
import { EspctlError } from '../../../core/errors.js';
import { asObject, asString, type Json, type JsonObject, tryParseJson } from '../../../core/json.js';
import { expectJson, expectSuccess } from '../../../protocols/http/reply.js';
import type { ResetKind } from '../../capabilities/lifecycle.js';
import type { Api, Call, CoverMove, LightParams, MqttSettings, Release } from '../api.js';
import type { Component, Snapshot } from '../components.js';
import { versionOfBuild } from '../info.js';
import type { ShellyWeb } from '../web.js';
import { translateSettings, translateStatus } from './translate.js';

const LONGEST_FADE_MS = 5000;
/** How long the device gets to hear from its maker's server. */
const CHECK_MS = 1000;

/** A list goes as one value with commas, unless its name ends in `[]`. */
function queryOf(params: JsonObject): string {
  const encode = (value: Json): string =>
    encodeURIComponent(typeof value === 'boolean' ? Number(value) : isText(value) ? value : JSON.stringify(value));
  const pairs = Object.entries(params).flatMap(([name, value]) => {
    if (value === undefined) return [];
    const values = [value ?? ''].flat().map(encode);
    const each = name.endsWith('[]') && values.length > 0 ? values : [values.join(',')];
    return each.map((text) => `${encodeURIComponent(name).replace(/%5B%5D$/, '[]')}=${text}`);
  });
  return pairs.length > 0 ? `?${pairs.join('&')}` : '';
}

const isText = (value: Json): value is string => typeof value === 'string';

/** Gen1's REST API. Its commands are GET requests, so none is ever repeated after a timeout. */
export class Gen1Api implements Api {
  readonly gen = 1;
  readonly #web: ShellyWeb;

  constructor(web: ShellyWeb) {
    this.#web = web;
  }

  /** The answer is JSON where it parses, and otherwise text. */
  call(resource: string, params: JsonObject = {}): Call {
    const path = resource + queryOf(params);
    return {
      text: `GET ${path}`,
      send: async (signal) => {
        const { body } = expectSuccess(await this.#web.request({ path, signal }));
        return tryParseJson(body) ?? body.toString();
      },
    };
  }

  async read(path: string, signal: AbortSignal): Promise<JsonObject> {
    return asObject(expectJson(await this.#web.request({ path, signal })));
  }

  /** Empty where the firmware is too old to have the resource. */
  async readIfThere(path: string, signal: AbortSignal): Promise<JsonObject> {
    const reply = await this.#web.request({ path, signal });
    return reply.status === 404 ? {} : asObject(expectJson(reply));
  }

  async status(signal: AbortSignal): Promise<JsonObject> {
    return translateStatus(await this.read('/status', signal));
  }

  async config(signal: AbortSignal): Promise<JsonObject> {
    return translateSettings(await this.read('/settings', signal));
  }

  async dynamic(): Promise<Snapshot> {
    return { status: {}, config: {} };
  }

  switchOff(id: number): Call {
    return this.call(`/relay/${id}`, { turn: 'off' });
  }

  switchOn(id: number, forSeconds?: number): Call {
    return this.call(`/relay/${id}`, { turn: 'on', timer: forSeconds });
  }

  setLight({ type, id, status, config }: Component, params: LightParams, transitionMs: number | undefined): Call[] {
    if (transitionMs !== undefined && transitionMs > LONGEST_FADE_MS) {
      throw new EspctlError('UNSUPPORTED', 'A Gen1 Shelly fades for at most 5s.', {
        hint: 'Use a shorter transition.',
      });
    }
    const { on, brightness, rgb: [red, green, blue] = [], white, ct, mode = status.mode } = params;
    // In colour mode the device accepts `brightness`, but shows `gain`.
    const level = type === 'rgbw' || mode === 'rgb' ? { gain: brightness } : { brightness };
    const query = { turn: on ? 'on' : 'off', ...level, red, green, blue, white, temp: ct, transition: transitionMs };
    const change = this.call(`/${asString(config.resource) ?? 'light'}/${id}`, query);
    return mode === status.mode
      ? [change]
      : [this.call('/settings', { mode: mode === 'rgb' ? 'color' : 'white' }), change];
  }

  moveCover(id: number, move: CoverMove): Call {
    return this.call(`/roller/${id}`, typeof move === 'number' ? { go: 'to_pos', roller_pos: move } : { go: move });
  }

  setMqtt({ enable, server, user, pass, client_id }: MqttSettings): Call {
    const login = { mqtt_user: user, mqtt_pass: pass };
    return this.call('/settings', { mqtt_enable: enable, mqtt_server: server, mqtt_id: client_id, ...login });
  }

  reboot(): Call {
    return this.call('/reboot');
  }

  reset(kind: ResetKind): Call | undefined {
    return kind === 'factory' ? this.call('/reset') : undefined;
  }

  async checkForUpdate(signal: AbortSignal): Promise<Release | undefined> {
    await this.call('/ota/check').send(signal);
    let ota = await this.read('/ota', signal);
    if (!ota.has_update) {
      await sleep(CHECK_MS, signal);
      ota = await this.read('/ota', signal);
    }
    const build = asString(ota.new_version);
    if (build) return { version: versionOfBuild(build), build };
    throw new EspctlError('REFUSED', "The Shelly has not heard from its maker's update server.", {
      hint: 'If it has no internet access, give `espctl ota update` the firmware file.',
    });
  }

  update(url?: string): Call {
    return this.call('/ota', url === undefined ? { update: true } : { url });
  }
}
