import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { MqttClient } from 'mqtt';
import type { WebSocketServer } from 'ws';
import { asObject, isObject, type Json, type JsonObject, tryParseJson } from '../../core/json.js';
import { LIMITS } from '../../core/limits.js';
import { readUpTo } from '../../formats/files.js';
import { DDP_PORT } from '../../protocols/pixels/ddp.js';
import { connectToBroker } from './mqtt-link.js';
import { defaultSettings, mergePosted, publicSettings, settingAt } from './settings.js';
import { EFFECTS, newSegment, PALETTES, Strip } from './strip.js';

/** How long WLED takes for what it does after its reply. */
const LOOP_MS = 30;
const STREAM_TIMEOUT_MS = 2500;
const PIN_COOLDOWN_MS = 3000;
const FORMS = ['/upload', '/update', '/settings/sec'];

type Reply = [status: number, body: Json | Buffer];

const page = (status: number, heading: string, text = ''): Reply => [
  status,
  `<!DOCTYPE html><html><body><h2>${heading}</h2>${text}<br></body></html>`,
];

/** A simulator of WLED 0.15 on an ESP32. Like the real one, it answers `success` to any object. */
export class VirtualWled {
  readonly strip = new Strip();
  readonly files = new Map<string, Buffer>([['presets.json', Buffer.from('{"0":{}}')]]);
  settings: JsonObject;
  /** Overrides fields of `/json/info`. */
  info: JsonObject = { ver: '0.15.4', release: 'ESP32', arch: 'esp32' };
  pin = '';
  /** How many of the next requests find the JSON buffer taken. */
  busyFor = 0;
  /** The status of the page that refuses an update. 16.0.0 was seen to use 200. */
  refusalStatus = 500;
  stream: { protocol: string; sender: string } | undefined;
  /** The bytes of the streamed pixels. */
  pixels = Buffer.alloc(0);
  /** How many changes it has sent to the other lamps of its sync group. */
  broadcasts = 0;
  boots = 1;
  port = 0;
  readonly requests: { method: string; path: string; json?: Json }[] = [];
  sockets: WebSocketServer | undefined;

  readonly #mac: string;
  readonly #host: string;
  readonly #server = createServer((request, response) => void this.#serve(request, response));
  readonly #timers = new Set<NodeJS.Timeout>();
  #udp: Socket | undefined;
  #broker: Promise<MqttClient | undefined> | undefined;
  #streamTimer: NodeJS.Timeout | undefined;
  #savedSettings: Json | undefined;
  #bootedAt = performance.now() - 3_600_000;
  #isUnlocked = false;
  #pinTriedAt = Number.NEGATIVE_INFINITY;

  constructor(mac: string, host = '127.0.0.1') {
    this.#mac = mac.replaceAll(':', '').toLowerCase();
    this.#host = host;
    this.settings = defaultSettings(this.#mac);
  }

  get address(): string {
    return `${this.#host}:${this.port}`;
  }

  async start(): Promise<this> {
    const { WebSocketServer } = await import('ws');
    this.sockets = new WebSocketServer({ server: this.#server, path: '/ws' }).on('connection', (socket) => {
      const clients = [...(this.sockets?.clients ?? [])];
      if (clients.length > (this.info.arch === 'esp8266' ? 3 : 8)) clients[0]?.close();
      const answer = (): void => socket.send(JSON.stringify(this.#stateAndInfo()));
      socket.on('error', () => {}).on('message', answer);
      answer();
    });
    await once(this.#server.listen(this.port, this.#host), 'listening');
    this.port = (this.#server.address() as AddressInfo).port;
    // DDP has one port, so only the first simulator on an address receives it.
    this.#udp = createSocket('udp4').on('error', () => {});
    this.#udp.on('message', (packet, { address }) => this.#receivePixels(packet, address)).bind(DDP_PORT, this.#host);
    await this.#connect();
    return this;
  }

  async stop(): Promise<void> {
    for (const timer of [...this.#timers, this.#streamTimer]) clearTimeout(timer);
    for (const socket of this.sockets?.clients ?? []) socket.terminate();
    this.#udp?.close();
    this.#udp = undefined;
    this.#server.close();
    this.#server.closeAllConnections();
    (await this.#broker)?.end(true);
  }

  /** Applies a state object, as from any client. */
  apply(request: JsonObject): void {
    const { ps, live, rb } = request;
    const notifies = !asObject(request.udpn).nn;
    if (this.strip.apply(request)) this.#announce(notifies);
    if (typeof live === 'boolean') this.stream = live ? { protocol: '', sender: '' } : undefined;
    if (typeof ps === 'number' && ps !== this.strip.preset) this.#later(() => this.#loadPreset(ps, notifies));
    if (rb === true) this.#later(() => this.#restart());
  }

  #later(work: () => unknown): void {
    const timer = setTimeout(() => {
      this.#timers.delete(timer);
      work();
    }, LOOP_MS);
    this.#timers.add(timer);
  }

  #announce(notifies: boolean): void {
    if (notifies && this.strip.syncs) this.broadcasts++;
    for (const socket of this.sockets?.clients ?? []) socket.send(JSON.stringify(this.#stateAndInfo()));
  }

  #loadPreset(id: number, notifies: boolean): void {
    const preset = asObject(tryParseJson(this.files.get('presets.json') ?? ''))[id];
    if (isObject(preset)) {
      this.strip.apply(preset, true);
      Object.assign(this.strip, preset.playlist ? { playlist: id } : { preset: id, playlist: -1 });
      this.#announce(notifies || preset.playlist !== undefined);
    } else this.strip.error = 12;
  }

  /** A connection that is up stays on the old broker. */
  async #connect(): Promise<void> {
    const old = await this.#broker;
    if (old?.connected) return;
    old?.end(true);
    this.#broker = connectToBroker(asObject(settingAt(this.settings, 'if.mqtt')));
  }

  async #restart(): Promise<void> {
    this.boots++;
    this.#bootedAt = performance.now();
    this.#isUnlocked = false;
    for (const socket of this.sockets?.clients ?? []) socket.terminate();
    (await this.#broker)?.end(true);
    this.#broker = undefined;
    await this.#connect();
  }

  #receivePixels(packet: Buffer, sender: string): void {
    if (packet.length < 10) return;
    const offset = packet.readUInt32BE(4) & 0xfffff;
    const data = packet.subarray(10, 10 + packet.readUInt16BE(8));
    if (this.pixels.length < offset + data.length) this.pixels = Buffer.concat([this.pixels], offset + data.length);
    data.copy(this.pixels, offset);
    this.stream = { protocol: 'DDP', sender };
    clearTimeout(this.#streamTimer);
    this.#streamTimer = setTimeout(() => (this.stream = undefined), STREAM_TIMEOUT_MS);
  }

  #info(): JsonObject {
    const { segments, capabilities: lc, output } = this.strip;
    const [count, maxpwr] = ['total', 'maxpwr'].map((name) => settingAt(this.settings, `hw.led.${name}`));
    const pwr = 150 + Math.round(700 * Math.max(0, ...output));
    return {
      vid: this.settings.vid,
      leds: { count, pwr, fps: 42, maxpwr, maxseg: 32, seglc: segments.map(() => lc), lc, rgbw: (lc & 2) > 0 },
      name: settingAt(this.settings, 'id.name'),
      udpport: 21324,
      live: this.stream !== undefined,
      liveseg: -1,
      lm: this.stream?.protocol ?? '',
      lip: this.stream?.sender ?? '',
      ws: this.sockets?.clients.size,
      fxcount: EFFECTS.length,
      palcount: PALETTES.length,
      cpalcount: [...this.files.keys()].filter((name) => name.startsWith('palette')).length,
      wifi: { bssid: '02:00:00:00:00:01', rssi: -61, signal: 78, channel: 6 },
      fs: { u: 12, t: 983, pmt: 0 },
      uptime: Math.floor((performance.now() - this.#bootedAt) / 1000),
      brand: 'WLED',
      product: 'FOSS',
      mac: this.#mac,
      ip: this.#host,
      ...this.info,
    };
  }

  #stateAndInfo(): JsonObject {
    return { state: this.strip.report(), info: this.#info() };
  }

  async #serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    try {
      const [status, body] = await this.#answer(request);
      const isText = typeof body === 'string';
      response.writeHead(status, { 'content-type': isText ? 'text/html' : 'application/json' });
      response.end(isText || Buffer.isBuffer(body) ? body : JSON.stringify(body));
    } catch {
      response.destroy();
    }
  }

  async #answer(request: IncomingMessage): Promise<Reply> {
    const { method = 'GET', url: path = '/', headers } = request;
    const body = (await readUpTo(request, LIMITS.replyBytes)) ?? Buffer.alloc(0);
    const isJson = /^\/json(\/|$)/.test(path);
    this.requests.push({ method, path, ...(isJson && method === 'POST' && { json: tryParseJson(body) }) });
    if (isJson && this.busyFor > 0) {
      this.busyFor--;
      return [503, { error: 3 }];
    }
    if (method === 'GET') return this.#get(path);
    if (isJson) return this.#postJson(path, tryParseJson(body));
    if (!FORMS.includes(path)) return page(404, 'Not found');
    if (this.pin && !this.#isUnlocked) return page(401, 'Access Denied', 'Please unlock settings using PIN code!');
    const content = { headers: { 'content-type': headers['content-type'] ?? '' } };
    return this.#postForm(path, await new Response(new Uint8Array(body), content).formData());
  }

  #get(path: string): Reply {
    // The buffer of an ESP8266 may be too small for the lists.
    const lists =
      this.info.arch === 'esp8266' ? { effects: EFFECTS.slice(0, 4) } : { effects: EFFECTS, palettes: PALETTES };
    const documents: Record<string, () => Json> = {
      '/json': () => ({ ...this.#stateAndInfo(), ...lists }),
      '/json/eff': () => EFFECTS,
      '/json/pal': () => PALETTES,
      '/json/si': () => this.#stateAndInfo(),
      '/json/state': () => this.strip.report(),
      '/json/info': () => this.#info(),
      '/json/cfg': () => this.#savedSettings ?? publicSettings(this.settings),
    };
    const found = documents[path]?.() ?? this.files.get(path.slice(1));
    if (found) return [200, found];
    if (path === '/reset') this.#later(() => this.#restart());
    if (path === '/' || path === '/reset') return page(200, 'WLED');
    return path.startsWith('/json/') ? [501, { error: 4 }] : page(404, 'Not found');
  }

  #postJson(path: string, request: Json | undefined): Reply {
    if (!isObject(request)) return [400, { error: 9 }];
    if (
      typeof request.pin === 'string' &&
      (this.#isUnlocked || performance.now() - this.#pinTriedAt >= PIN_COOLDOWN_MS)
    ) {
      this.#isUnlocked = request.pin === this.pin;
      this.#pinTriedAt = performance.now();
    }
    if (path !== '/json/cfg') {
      this.apply(request);
      return request.v ? this.#get(path) : [200, { success: true }];
    }
    if (this.pin && !this.#isUnlocked) return [401, { error: 1 }];
    this.#savedSettings = publicSettings(this.settings);
    this.settings = mergePosted(this.settings, request);
    if (settingAt(request, 'hw.led.ins')) {
      this.strip.segments = [newSegment(0, 0, Number(settingAt(this.settings, 'hw.led.total')))];
    }
    this.#later(() => {
      this.#savedSettings = undefined;
      return this.#connect();
    });
    return [200, { success: true }];
  }

  async #postForm(path: string, form: FormData): Promise<Reply> {
    if (path === '/settings/sec' && form.has('RS')) {
      this.files.clear();
      this.settings = defaultSettings(this.#mac);
      return page(200, 'All Settings erased.', 'Connect to WLED-AP to setup again');
    }
    const file = [...form.values()].find((value) => typeof value !== 'string');
    if (!file) return page(404, 'Not found');
    const bytes = Buffer.from(await file.arrayBuffer());
    if (path === '/update') return this.#update(bytes, form.get('skipValidation') === '1');
    this.files.set(file.name.replace(/^\//, ''), bytes);
    return [200, 'File Uploaded!'];
  }

  #update(image: Buffer, skipsValidation: boolean): Reply {
    if (settingAt(this.settings, 'ota.lock'))
      return page(401, 'Access Denied', 'Please unlock OTA in security settings!');
    const at = image.subarray(0, 768).indexOf('STSW', 256);
    const [ver, release] = [8, 56].map(
      (offset) => image.toString('latin1', at + offset, at + offset + 48).split('\0')[0],
    );
    if (!skipsValidation && (at < 0 || release !== this.info.release)) {
      return page(this.refusalStatus, 'Update failed!', 'Firmware release name mismatch.');
    }
    this.#later(() => {
      if (at >= 0) this.info = { ...this.info, ver, release };
      return this.#restart();
    });
    return page(200, 'Update successful!', 'Rebooting...');
  }
}
