import type { MqttClient } from 'mqtt';
import { connectAsDevice } from '../device-client.js';
import { LightEngine } from './light-engine.js';

const TICK_MS = 50;
const TICKS_A_MESSAGE = 2;
const NEARBY = [
  { ssid: 'next-door', rssi: -83, channel: 11, encryption: 'WPA2', bssid: '02:00:00:00:0F:02' },
  { ssid: 'demo-network', rssi: -58, channel: 6, encryption: 'WPA2', bssid: '02:00:00:00:0F:01' },
];

export interface MuwerkOptions {
  broker: string;
  client: string;
  lights?: string[];
  mac?: string;
  ip?: string;
  domainToken?: string;
  outDomainToken?: string;
  alwaysRetained?: boolean;
  /** The size of PubSubClient's buffer; a longer message vanishes. */
  bufferBytes?: number;
}

/** Something on the bus besides the plain lights. */
export interface Mupplet {
  name: string;
  periodMicros: number;
  receive(topic: string, payload: string, now: number): void;
  tick?(now: number): void;
}

/** Simulates a board with stock muwerk firmware. */
export class VirtualMuwerk {
  readonly options: Required<MuwerkOptions>;
  readonly lights = new Map<string, LightEngine>();
  readonly mupplets: Mupplet[] = [];
  readonly #waiting: [topic: string, payload: string][] = [];
  readonly #bootedAt = performance.now();
  #mqtt: MqttClient | undefined;
  #clock: NodeJS.Timeout | undefined;
  #statistics: NodeJS.Timeout | undefined;

  constructor(options: MuwerkOptions) {
    const network = { mac: '02:00:00:00:01:01', ip: '127.0.0.1', bufferBytes: 1024 };
    const tokens = { domainToken: 'mu', outDomainToken: 'omu', alwaysRetained: false };
    this.options = { lights: ['led'], ...network, ...tokens, ...options };
    for (const name of this.options.lights) this.addLight(name, `${name}/light/`, TICK_MS * 1000);
  }

  addLight(name: string, base: string, periodMicros: number): LightEngine {
    const engine = new LightEngine((topic, payload) => this.publish(base + topic, payload));
    this.lights.set(base.replace(/\/light|\/$/g, ''), engine);
    this.mupplets.push({
      name,
      periodMicros,
      receive: (topic, payload, now) =>
        topic.startsWith(base) && engine.receive(topic.slice(base.length), payload, now),
      tick: (now) => engine.tick(now),
    });
    return engine;
  }

  async start(): Promise<this> {
    const { broker, client, domainToken } = this.options;
    const will = { topic: this.#outTopic('mqtt/state'), payload: Buffer.from('disconnected'), retain: true };
    const mqtt = await connectAsDevice(broker, { clientId: client, will });
    this.#mqtt = mqtt;
    mqtt.on('message', (topic, payload) => {
      if (topic.length + payload.length > this.options.bufferBytes - 4) return;
      this.#waiting.push([
        topic.slice(topic.startsWith(`${client}/`) ? client.length + 1 : domainToken.length + 1),
        `${payload}`,
      ]);
    });
    let ticks = 0;
    this.#clock = setInterval(() => this.#tick(++ticks % TICKS_A_MESSAGE === 0), TICK_MS);
    await new Promise((online) => {
      mqtt.on('connect', () => {
        mqtt.subscribe([`${client}/#`, `${domainToken}/#`], () => {
          mqtt.publish(will.topic, 'connected', { retain: true, qos: 1 }, online);
        });
      });
    });
    return this;
  }

  /** Cuts the power: the broker publishes the last will. */
  async stop(): Promise<void> {
    clearInterval(this.#clock);
    clearInterval(this.#statistics);
    await this.#mqtt?.endAsync(true);
  }

  publish(topic: string, payload: string): void {
    const full = this.#outTopic(topic);
    if (full.length + payload.length > this.options.bufferBytes - 7) return;
    this.#mqtt?.publish(full, payload, { retain: this.options.alwaysRetained }, () => {});
  }

  #outTopic(topic: string): string {
    return [this.options.outDomainToken, this.options.client, topic].filter(Boolean).join('/');
  }

  #tick(readsMessage: boolean): void {
    const now = Math.round(performance.now() - this.#bootedAt);
    const message = readsMessage ? this.#waiting.shift() : undefined;
    if (message) this.#receive(...message, now);
    for (const mupplet of this.mupplets) mupplet.tick?.(now);
  }

  #receive(topic: string, payload: string, now: number): void {
    const { mac, ip, client } = this.options;
    if (topic === 'net/network/get') {
      const network = { mode: 'station', mac, state: 'connected', SSID: 'demo-network', hostname: client, ip };
      this.publish('net/network', JSON.stringify(network));
    } else if (topic === 'net/networks/get') {
      this.publish('net/networks', JSON.stringify({ result: 'ok', networks: NEARBY }));
    } else if (topic === 'net/network/control' && payload === 'restart') {
      this.#mqtt?.stream.destroy();
    } else if (topic === '$SYS/stat/get') {
      clearInterval(this.#statistics);
      if (Number(payload) > 0) this.#statistics = setInterval(() => this.#publishStatistics(), Number(payload));
    }
    for (const mupplet of this.mupplets) mupplet.receive(topic, payload, now);
  }

  #publishStatistics(): void {
    const tasks = new Map([
      ['net', 0],
      ['mqtt', 100_000],
      ...this.mupplets.map((one) => [one.name, one.periodMicros] as const),
    ]);
    const tdt = [...tasks].map(([name, period], id) => [name, id, period, 10, 250, 12]);
    const upt = Math.round((performance.now() - this.#bootedAt) / 1000);
    this.publish(
      '$SYS/stat',
      JSON.stringify({ dt: 500_001, syt: 4200, apt: 900, mat: 80, upt, mem: 41_000, tsks: tdt.length, tdt }),
    );
  }
}
