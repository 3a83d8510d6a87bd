import { asArray, asNumber, asObject, asString, isObject, type Json, type JsonObject } from '../../core/json.js';
import { type Link, TRIP_MS } from './device.js';
import { Automation } from './gen2-automation.js';
import { Gen2Server } from './gen2-server.js';
import { type Methods, pageOf, RpcFault } from './rpc.js';

/** The answers to `/shelly`, `Shelly.GetConfig` and `Shelly.GetStatus`, and the dynamic components. */
export interface Gen2Model {
  shelly: JsonObject;
  config: JsonObject;
  status: JsonObject;
  components?: JsonObject[];
}

const LOOK = ['brightness', 'rgb', 'white', 'ct', 'mode'];
const LIGHTS = ['light', 'cct', 'rgb', 'rgbw', 'rgbcct'];
const COVER_MS = 600;

const versionIn = (build: Json | undefined): string => String(build).replace(/^.*\/|-g\w+$/g, '');

/** Unknown keys are ignored. */
function merge(stored: JsonObject, patch: JsonObject): void {
  for (const [name, value] of Object.entries(patch)) {
    const old = stored[name];
    if (isObject(old) && isObject(value)) merge(old, value);
    else if (Object.hasOwn(stored, name)) stored[name] = value;
  }
}

/** A simulator of a Shelly from Gen2 on. */
export class VirtualGen2 extends Gen2Server {
  readonly config: JsonObject;
  readonly status: JsonObject;
  readonly automation = new Automation();
  components: JsonObject[];
  #mqttPassword: string | undefined;
  /** The MQTT settings that it booted with. */
  #link: Link | undefined;

  readonly #methods: Methods = {
    'shelly.getdeviceinfo': () => this.info,
    'shelly.getconfig': () => this.config,
    'shelly.getstatus': () => this.#status(),
    'shelly.getcomponents': (params) => pageOf('components', this.components, params),
    'shelly.checkforupdate': () => this.#updates(),
    'shelly.reboot': () => this.#afterReply(() => this.restart()),
    'shelly.factoryreset': () => this.#afterReply(() => this.erase()),
    'shelly.resetwificonfig': () => this.#afterReply(() => this.erase()),
    'shelly.update': ({ url, stage }) => {
      if (url && stage) throw new RpcFault(-103, "Invalid argument: give 'stage' or 'url'!");
      return this.#afterReply(() => this.update(asString(url), String(this.shelly.app)));
    },
    'virtual.add': ({ type, id, config }) => {
      this.components.push({ key: `${type}:${id}`, status: { value: null }, config: { id, ...asObject(config) } });
      return { id };
    },
    'virtual.delete': ({ key }) => {
      this.components = this.components.filter((component) => component.key !== key);
      return null;
    },
  };

  constructor(model: Gen2Model) {
    super(model.shelly);
    // Unlike structuredClone, this parts two components that were made from one object.
    const { config, status, components = [] }: Gen2Model = JSON.parse(JSON.stringify(model));
    [this.config, this.status, this.components] = [config, status, components];
    this.#link = this.#configuredLink();
  }

  /** Changes a component's status, and notifies the keys that changed. */
  report(key: string, changes: JsonObject): void {
    Object.assign(asObject(this.status[key]), changes);
    this.notify('NotifyStatus', { [key]: { id: Number(key.split(':')[1]), ...changes } });
  }

  press(id: number, event = 'single_push'): void {
    this.notify('NotifyEvent', { events: [{ component: `input:${id}`, id, event }] });
  }

  /** Starts or ends the alarm of a flood or smoke sensor. */
  setAlarm(type: 'flood' | 'smoke', alarm: boolean): void {
    this.report(`${type}:0`, { alarm });
  }

  protected linkSettings(): Link | undefined {
    return this.#link;
  }

  protected install({ name, build_id }: JsonObject): boolean {
    if (name !== this.shelly.app) return false;
    Object.assign(this.shelly, { fw_id: build_id, ver: versionIn(build_id) });
    return true;
  }

  protected boot(): void {
    this.#link = this.#configuredLink();
    this.login.expireNonces();
    Object.assign(asObject(this.status.sys), { restart_required: false, reset_reason: 3 });
  }

  protected run(method: string, params: JsonObject): Json {
    const name = method.toLowerCase();
    const sleeps = asObject(this.status.sys).wakeup_period !== undefined;
    const methods = { ...this.#methods, ...(!sleeps && this.automation.methods) };
    if (Object.hasOwn(methods, name)) return methods[name]?.(params) ?? null;
    const [type = '', verb = ''] = name.split('.');
    const key = params.id === undefined ? type : `${type}:${params.id}`;
    const config = this.config[key] ?? this.components.find((component) => component.key === key)?.config;
    if (isObject(config)) {
      if (verb === 'getconfig') return config;
      if (verb === 'getstatus') return this.#status()[key] ?? {};
      if (verb === 'setconfig') return this.#configure(key, config, asObject(params.config));
      if (verb === 'set' && type === 'switch')
        return this.#switch(key, params.on === true, asNumber(params.toggle_after));
      if (verb === 'set' && LIGHTS.includes(type)) return this.#light(key, params);
      if (type === 'cover') return this.#move(key, verb, asNumber(params.pos));
    } else if (Object.keys(this.config).some((other) => other.startsWith(`${type}:`))) {
      throw new RpcFault(-105, `Argument 'id', value ${params.id} not found!`);
    }
    throw new RpcFault(404, `No handler for ${method}`);
  }

  #afterReply(start: () => void): null {
    start();
    return null;
  }

  #configuredLink(): Link | undefined {
    const { enable, server, client_id, user, topic_prefix } = asObject(this.config.mqtt);
    const login = { username: asString(user), password: this.#mqttPassword };
    return enable
      ? { server: String(server), clientId: String(client_id), prefix: String(topic_prefix), ...login }
      : undefined;
  }

  #updates(): JsonObject {
    const { offered } = this;
    return offered && offered !== this.shelly.fw_id
      ? { stable: { version: versionIn(offered), build_id: offered } }
      : {};
  }

  #status(): JsonObject {
    const sys = {
      ...asObject(this.status.sys),
      uptime: this.uptime,
      ...(this.offered && { available_updates: this.#updates() }),
    };
    return { ...this.status, sys, mqtt: { connected: this.link?.connected === true } };
  }

  #configure(key: string, stored: JsonObject, patch: JsonObject): JsonObject {
    merge(stored, patch);
    if (key === 'mqtt' && patch.pass !== undefined) this.#mqttPassword = asString(patch.pass);
    const restart_required = ['mqtt', 'ws', 'ble'].includes(key);
    if (restart_required) asObject(this.status.sys).restart_required = true;
    return { restart_required };
  }

  /** A timer flips the output back, whichever way it was switched. The answer has the old state. */
  #switch(key: string, output: boolean, timer?: number): JsonObject {
    const [status, config] = [asObject(this.status[key]), asObject(this.config[key])];
    if (output && asArray(status.errors).includes('overtemp'))
      throw new RpcFault(-109, 'Precondition failed: overtemp!');
    const was_on = status.output;
    const seconds = timer ?? (output && config.auto_off ? asNumber(config.auto_off_delay) : undefined);
    const watts = output ? (this.loads[Number(status.id)] ?? 0) : 0;
    const metered = status.apower !== undefined && { apower: watts };
    this.report(key, { output, source: 'HTTP_in', timer_duration: seconds, ...metered, ...(output && { errors: [] }) });
    this.later(`timer ${key}`, (seconds ?? 0) * 1000, seconds ? () => this.#switch(key, !output) : undefined);
    const trip = (): void => {
      this.#switch(key, false);
      this.report(key, { errors: ['overpower'], source: 'overpower' });
    };
    this.later(
      `trip ${key}`,
      TRIP_MS,
      watts > (asNumber(config.power_limit) ?? Number.POSITIVE_INFINITY) ? trip : undefined,
    );
    return { was_on };
  }

  #light(key: string, params: JsonObject): null {
    const { on, brightness, transition_duration: duration } = params;
    if (on === undefined && brightness === undefined)
      throw new RpcFault(-103, "Missing required argument 'on' or 'brightness'!");
    if (Number(duration) < 0.5) throw new RpcFault(-103, "Invalid argument 'transition_duration'!");
    const status = asObject(this.status[key]);
    const look = LOOK.filter((field) => field in params && field in status).map((field) => [field, params[field]]);
    const target = { output: on ?? status.output, ...Object.fromEntries(look) };
    const arrive = (): void => this.report(key, { ...target, transition: undefined });
    const isSlow = Number(duration) > 0.5;
    if (isSlow) this.report(key, { transition: { target, duration } });
    else arrive();
    this.later(`fade ${key}`, Number(duration) * 1000, isSlow ? arrive : undefined);
    return null;
  }

  #move(key: string, verb: string, position: number | undefined): null {
    const { pos_control: isCalibrated, current_pos: present } = asObject(this.status[key]);
    if (verb === 'gotoposition' && !isCalibrated)
      throw new RpcFault(-109, 'Precondition failed: Cover is not calibrated!');
    const goal = position ?? (verb === 'open' ? 100 : 0);
    const isUp = position === undefined ? verb === 'open' : goal > Number(present);
    this.report(key, { state: verb === 'stop' ? 'stopped' : isUp ? 'opening' : 'closing' });
    const state = { 0: 'closed', 100: 'open' }[goal] ?? 'stopped';
    const arrive = (): void => this.report(key, { state, ...(isCalibrated === true && { current_pos: goal }) });
    this.later(`move ${key}`, COVER_MS, verb === 'stop' ? undefined : arrive);
    return null;
  }
}
