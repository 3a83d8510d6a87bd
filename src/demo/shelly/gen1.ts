import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { asArray, asNumber, asObject, asString, isObject, type Json, type JsonObject } from '../../core/json.js';
import { type Link, type Reply, TRIP_MS, VirtualShelly } from './device.js';

/** The answers to `/shelly`, `/settings` and `/status`. */
export interface Gen1Model {
  shelly: JsonObject;
  settings: JsonObject;
  status: JsonObject;
}

const NOT_FOUND = { status: 404, body: 'Not Found' };
const LISTS: Record<string, string> = {
  relay: 'relays',
  roller: 'rollers',
  light: 'lights',
  color: 'lights',
  white: 'lights',
};
const GROUPS: Record<string, string> = { sta: 'wifi_sta', sta1: 'wifi_sta1', ap: 'wifi_ap' };
/** The parameters that set a field of another name. That name itself is ignored. */
const FIELDS: Record<string, string> = { gateway: 'gw', netmask: 'mask', coiot_enable: 'coiot_enabled' };
const LOOK = ['brightness', 'gain', 'red', 'green', 'blue', 'white', 'temp'];
const ROLLER_MS = 600;

function typedLike(old: Json | undefined, text: string): Json {
  if (Array.isArray(old)) return text ? text.split(',') : [];
  if (typeof old === 'boolean') return /^(1|y|t|true)$/i.test(text);
  return typeof old === 'number' ? Number(text) : text || null;
}

/** A simulator of a Gen1 Shelly. Like the real one, it takes commands as GET requests, and ignores unknown parameters. */
export class VirtualGen1 extends VirtualShelly {
  readonly shelly: JsonObject;
  readonly settings: JsonObject;
  readonly status: JsonObject;
  login: { username: string; password: string } | undefined;
  actions: Record<string, JsonObject[]> = { out_on_url: [{ index: 0, urls: [], enabled: false }] };
  /** The newer file first. */
  logs = ['', ''];
  /** Without it, the device cannot learn of an update. */
  hasInternet = true;
  #mqttPassword: string | undefined;

  constructor(model: Gen1Model) {
    super();
    ({ shelly: this.shelly, settings: this.settings, status: this.status } = structuredClone(model));
  }

  channel(list: string, id = 0): JsonObject {
    return asObject(asArray(this.status[list])[id]);
  }

  press(id: number, event = 'S'): void {
    const input = this.channel('inputs', id);
    Object.assign(input, { event, event_cnt: Number(input.event_cnt) + 1 });
  }

  /** Starts or ends the alarm of a flood or smoke sensor. */
  setAlarm(type: 'flood' | 'smoke', isOn: boolean): void {
    this.status[type] = isOn;
    this.link?.publish(`${this.linkSettings()?.prefix}/sensor/${type}`, String(isOn));
  }

  protected linkSettings(): Link | undefined {
    const { enable, server, id, user } = asObject(this.settings.mqtt);
    const login = { username: asString(user) || undefined, password: this.#mqttPassword };
    return enable ? { server: String(server), clientId: String(id), prefix: `shellies/${id}`, ...login } : undefined;
  }

  protected install({ build_id }: JsonObject): boolean {
    this.shelly.fw = this.settings.fw = build_id;
    return true;
  }

  protected boot(): void {
    for (const [id, { default_state }] of asArray(this.settings.relays).map(asObject).entries()) {
      if (default_state !== 'last') this.#turn(this.channel('relays', id), id, default_state === 'on');
    }
  }

  protected upgrade(_request: IncomingMessage, socket: Duplex): void {
    socket.destroy();
  }

  protected answer({ url = '', headers }: IncomingMessage): Reply {
    const { pathname, searchParams: query } = new URL(url, 'http://shelly');
    if (pathname === '/shelly') return { body: { ...this.shelly, auth: this.login !== undefined } };
    const expected =
      this.login && `Basic ${Buffer.from(`${this.login.username}:${this.login.password}`).toString('base64')}`;
    if (expected && headers.authorization !== expected) {
      return { status: 401, headers: { 'www-authenticate': 'Basic realm="Shelly"' }, body: '401 Unauthorized' };
    }
    this.requests.push(`GET ${url}`);
    const [, first = '', second = '', third] = pathname.split('/');
    if (first === 'reset' || (pathname === '/settings' && query.has('reset'))) this.erase();
    if (first === 'reboot') this.restart();
    if (first === 'reset' || first === 'reboot') return { body: { ok: true } };
    if (first === 'status') return { body: this.#status() };
    if (first === 'ota') return { body: this.#ota(query) };
    if (first === 'debug') return { body: this.logs[second === 'log' ? 0 : 1] };
    if (pathname === '/settings/actions') return { body: this.#setActions(query) };
    if (first === 'settings') return this.#set(second, third, query);
    return this.#command(first, Number(second), query);
  }

  #status(): JsonObject {
    const mqtt = { connected: this.link?.connected === true };
    return { ...this.status, uptime: this.uptime, mqtt, update: this.#ota(new URLSearchParams()) };
  }

  #ota(query: URLSearchParams): JsonObject {
    if (query.has('url') || query.has('update')) this.update(query.get('url') ?? undefined, '');
    const newest = this.hasInternet ? (this.offered ?? this.shelly.fw) : '';
    const status = !this.hasInternet ? 'unknown' : query.size > 0 ? 'updating' : 'idle';
    return {
      status,
      has_update: this.hasInternet && newest !== this.shelly.fw,
      new_version: newest,
      old_version: this.shelly.fw,
    };
  }

  #command(resource: string, id: number, query: URLSearchParams): Reply {
    const list = LISTS[resource] ?? '';
    const channel = this.channel(list, id);
    const lightResource = this.shelly.type === 'SHRGBW2' ? this.settings.mode : 'light';
    if (Object.keys(channel).length === 0 || (list === 'lights' && resource !== lightResource)) return NOT_FOUND;
    if (list === 'rollers') return this.#move(channel, query);
    for (const field of LOOK) if (query.has(field) && field in channel) channel[field] = Number(query.get(field));
    const turn = query.get('turn');
    if (turn === null) return { body: channel };
    if (!['on', 'off', 'toggle'].includes(turn)) return { status: 400, body: 'Bad turn!' };
    this.#turn(channel, id, turn === 'toggle' ? !channel.ison : turn === 'on', Number(query.get('timer')));
    return { body: channel };
  }

  /** A timer flips the output back, whichever way it was switched. */
  #turn(channel: JsonObject, id: number, isOn: boolean, timer = 0): void {
    const settings = asObject(asArray(this.settings.relays)[id]);
    const seconds = timer || (isOn ? (asNumber(settings.auto_off) ?? 0) : 0);
    Object.assign(channel, { ison: isOn, has_timer: seconds > 0, timer_duration: Math.floor(seconds), source: 'http' });
    const watts = isOn ? (this.loads[id] ?? 0) : 0;
    this.channel('meters', id).power = watts;
    if (isOn && channel.overpower) channel.overpower = false;
    this.later(`timer ${id}`, seconds * 1000, seconds > 0 ? () => this.#turn(channel, id, !isOn) : undefined);
    const trip = (): void => {
      this.#turn(channel, id, false);
      channel.overpower = true;
    };
    this.later(
      `trip ${id}`,
      TRIP_MS,
      watts > (asNumber(settings.max_power) || Number.POSITIVE_INFINITY) ? trip : undefined,
    );
  }

  #move(roller: JsonObject, query: URLSearchParams): Reply {
    const go = query.get('go');
    const isCalibrated = Number(roller.current_pos) <= 100;
    if (go === 'to_pos' && !isCalibrated) return { status: 400, body: 'Bad roller_pos!' };
    if (go === null) return { body: roller };
    const goal = go === 'to_pos' ? Number(query.get('roller_pos')) : go === 'open' ? 100 : 0;
    const isUp = go === 'to_pos' ? goal > Number(roller.current_pos) : go === 'open';
    roller.state = go === 'stop' ? 'stop' : isUp ? 'open' : 'close';
    const arrive = (): unknown => Object.assign(roller, { state: 'stop' }, isCalibrated && { current_pos: goal });
    this.later('roller', ROLLER_MS, go === 'stop' ? undefined : arrive);
    return { body: roller };
  }

  #set(resource: string, id: string | undefined, query: URLSearchParams): Reply {
    const { settings } = this;
    const found =
      id === undefined
        ? settings[GROUPS[resource] ?? resource]
        : asArray(settings[LISTS[resource] ?? `${resource}s`])[Number(id)];
    const group = resource === '' ? settings : found;
    if (!isObject(group)) return NOT_FOUND;
    const fields = Object.entries(group).flatMap(([name, value]): [string, JsonObject, string][] =>
      isObject(value) ? Object.keys(value).map((inner) => [`${name}_${inner}`, value, inner]) : [[name, group, name]],
    );
    const renamed: Record<string, string> = { ...FIELDS, ...(resource === 'roller' && { btn_type: 'button_type' }) };
    for (const [parameter, text] of query) {
      if (Object.values(renamed).includes(parameter)) continue;
      const [, holder, field = ''] = fields.find(([name]) => name === (renamed[parameter] ?? parameter)) ?? [];
      if (holder) holder[field] = typedLike(holder[field], text);
      if (parameter === 'mqtt_pass') this.#mqttPassword = text || undefined;
      if (parameter === 'mode') this.channel('lights').mode = text;
    }
    return { body: group };
  }

  #setActions(query: URLSearchParams): JsonObject {
    const action = this.actions[query.get('name') ?? '']?.[Number(query.get('index'))];
    if (action && query.has('enabled')) action.enabled = typedLike(true, query.get('enabled') ?? '');
    if (action && query.has('urls[]')) action.urls = query.getAll('urls[]').filter(Boolean);
    return { actions: this.actions };
  }
}
