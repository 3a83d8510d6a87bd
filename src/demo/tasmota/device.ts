import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { JsonObject } from '../../core/json.js';
import { type Handler, parseCommand } from './command.js';
import { lightCommands, VirtualLight } from './light.js';
import { MqttLink } from './mqtt-link.js';
import { SETTING_COMMANDS } from './setting-commands.js';
import { Settings } from './settings.js';
import { shutterCommands, VirtualShutter } from './shutter.js';
import { sensorsOf } from './status.js';
import { MINIMAL_COMMANDS, SYSTEM_COMMANDS } from './system-commands.js';
import { VirtualWeb } from './web.js';

export interface Firmware {
  version: string;
  variant: string;
  built: string;
  kilobytes: number;
}

export interface TasmotaOptions {
  mac: string;
  relays?: number;
  /** The channels of its light, which takes the index after the relays. */
  channels?: number;
  /** Makes a shutter of relays 1 and 2. */
  hasShutter?: boolean;
  sensors?: JsonObject;
  /** An ESP32 has a safeboot partition. */
  hardware?: string;
  firmware?: Partial<Firmware>;
  /** Commands that it has received before it starts. */
  setUp?: string[];
  /** For tests: it restarts almost at once, and each report of its uptime adds ten seconds, so that a restart shows. */
  isHurried?: boolean;
}

const FLASH_KILOBYTES = { esp8266: 1004, esp32: 3600 };
const LOG_LINES = 10_000;

/** A simulator of Tasmota 16. Like the real one, it answers a bad value with the old one, and saves every change. */
export class VirtualTasmota {
  settings = new Settings();
  readonly firmware: Firmware;
  readonly mac: string;
  readonly hardware: string;
  /** Its relays and its light together. */
  readonly outputs: number;
  readonly light: VirtualLight | undefined;
  readonly shutter: VirtualShutter | undefined;
  sensors: JsonObject;
  link: MqttLink | undefined;
  /** As they were at the last boot. */
  topic = '';
  hostname = '';
  boots = 0;
  port = 0;
  /** Every command line that it has run. */
  readonly received: string[] = [];
  readonly log: string[] = [];
  readonly timedCommands = new Map<string, NodeJS.Timeout>();
  /** Replaces the text of a reply or an event. */
  garble: (json: string) => string = (json) => json;

  readonly #isHurried: boolean;
  readonly #handlers: Record<string, Handler>;
  readonly #timers = new Set<NodeJS.Timeout>();
  readonly #web = new VirtualWeb(this);
  readonly #server = createServer((request, response) => {
    if (!this.#isUp) return void response.destroy();
    this.#web.answer(request).then(
      (reply) => {
        if (!reply) return void response.destroy();
        const { status = 200, type = 'application/json', headers, body } = reply;
        const server = `Tasmota/${this.firmware.version} (${this.hardware})`;
        response.writeHead(status, { 'content-type': type, server, ...headers }).end(body);
      },
      () => response.destroy(),
    );
  });
  #isUp = false;
  #saved: Buffer = Buffer.alloc(0);
  #bootedAt = 0;
  #replies: string[] = [];
  #queued = 0;
  #restart: NodeJS.Timeout | undefined;

  constructor({
    mac,
    relays = 1,
    channels = 0,
    hasShutter,
    sensors = {},
    hardware = 'ESP8266EX',
    ...more
  }: TasmotaOptions) {
    this.mac = mac;
    this.hardware = hardware;
    this.sensors = sensors;
    this.#isHurried = more.isHurried ?? false;
    this.firmware = {
      version: '16.0.0',
      variant: 'tasmota',
      built: '2026-10-16T07:29:08',
      kilobytes: 651,
      ...more.firmware,
    };
    this.outputs = relays + Number(channels > 0);
    this.light = channels > 0 ? new VirtualLight(channels) : undefined;
    this.shutter = hasShutter ? new VirtualShutter() : undefined;
    this.#handlers = {
      ...SYSTEM_COMMANDS,
      ...SETTING_COMMANDS,
      ...(this.light && lightCommands(this.light)),
      ...(this.shutter && shutterCommands(this.shutter)),
    };
    for (const line of ['SSId1 Home', 'Password1 wifi-password', ...(more.setUp ?? [])]) this.execute(line);
    this.received.length = 0;
  }

  get address(): string {
    return `127.0.0.1:${this.port}`;
  }

  get hasSafeboot(): boolean {
    return this.hardware.startsWith('ESP32');
  }

  get freeKilobytes(): number {
    return FLASH_KILOBYTES[this.hasSafeboot ? 'esp32' : 'esp8266'] - this.firmware.kilobytes;
  }

  async start(): Promise<this> {
    await once(this.#server.listen(this.port, '127.0.0.1'), 'listening');
    this.port = (this.#server.address() as AddressInfo).port;
    this.#boot();
    this.#bootedAt -= 3_600_000;
    return this;
  }

  async stop(): Promise<void> {
    this.#server.close();
    this.#server.closeAllConnections();
    await this.#shutDown('abruptly');
  }

  /** Runs a command line, and returns the JSON messages that it caused. */
  execute(line: string): string[] {
    this.received.push(line.trim());
    const [typed, command] = parseCommand(line);
    const handlers = this.firmware.variant === 'minimal' ? MINIMAL_COMMANDS : this.#handlers;
    const [name = 'Command', handler] =
      Object.entries(handlers).find(([one]) => one.toLowerCase() === typed.toLowerCase()) ?? [];
    const replies: string[] = [];
    this.#replies = replies;
    const reply = handler?.(command, this) ?? { Command: handler ? 'Error' : 'Unknown', Input: line.trim() };
    if (Object.keys(reply).length > 0) this.emit(reply, name);
    this.#replies = [];
    if (this.settings.number('SaveData') === 1) this.save();
    return replies;
  }

  /** Logs and publishes a message. With SetOption4 it goes out under its name, as a section of the status always does. */
  emit(message: JsonObject, name: string, hasOwnTopic = this.settings.option(4) === 1): void {
    const [word, json] = [hasOwnTopic ? name.toUpperCase() : 'RESULT', this.garble(JSON.stringify(message))];
    if (this.#replies.length < LOG_LINES) this.#replies.push(json);
    this.link?.publish('stat', word, json);
    if (!name.startsWith('Status')) this.addLog(`RSL: ${word} = ${json}`);
  }

  addLog(text: string): void {
    const line = `${new Date().toISOString().slice(11, 23)} ${text}`;
    if (this.log.length < LOG_LINES) this.log.push(line);
    if (this.settings.number('MqttLog') >= 2) this.link?.publish('stat', 'LOGGING', line);
  }

  /** What it does at each `TelePeriod`. */
  publishSensors(): void {
    this.link?.publish('tele', 'SENSOR', this.garble(JSON.stringify(sensorsOf(this))));
  }

  word(state: number): string {
    return this.settings.text('StateText', state + 1);
  }

  powerReport(index: number): Record<string, string> {
    const key = this.outputs > 1 || this.settings.option(26) ? `POWER${index}` : 'POWER';
    return { [key]: this.word(this.settings.bit('Power', index)) };
  }

  reportPower(index: number): void {
    const report = this.powerReport(index);
    this.emit(report, Object.keys(report).join());
    for (const [key, word] of Object.entries(report))
      this.link?.publish('stat', key, word, this.settings.option(5) === 1);
  }

  setPower(index: number, state: number): void {
    if (this.settings.bit('Power', index) === state || this.settings.bit('PowerLock', index)) return;
    this.settings.setBit('Power', index, state);
    this.reportPower(index);
  }

  /** Replaces `%06X` with the end of its MAC. */
  expand(text: string): string {
    return text.replace('%06X', this.mac.replaceAll(':', '').slice(-6));
  }

  readUptime(): number {
    const seconds = Math.floor((performance.now() - this.#bootedAt) / 1000);
    if (this.#isHurried) this.#bootedAt -= 10_000;
    return seconds;
  }

  /** Writes the flash, if anything has changed. */
  save(): void {
    if (this.settings.bytes.equals(this.#saved)) return;
    this.settings.setNumber('SaveCount', this.settings.number('SaveCount') + 1);
    this.#saved = Buffer.from(this.settings.bytes);
  }

  erase(keepsWifi: boolean): void {
    const old = this.settings;
    this.settings = new Settings();
    for (const name of keepsWifi ? (['SSId', 'Password'] as const) : []) this.settings.setText(name, old.text(name));
  }

  /** A timer that a restart cancels. */
  after(ms: number, work: () => unknown): NodeJS.Timeout {
    const timer = setTimeout(() => this.#timers.delete(timer) && work(), ms);
    this.#timers.add(timer);
    return timer;
  }

  queue(lines: string[], gapMs: number): void {
    for (const line of lines) {
      this.after(++this.#queued * gapMs, () => {
        this.#queued--;
        this.execute(line);
      });
    }
  }

  /** It goes on answering for a while, and until its Backlog is empty. */
  restartSoon(meanwhile?: () => unknown): void {
    if (!this.#isUp) return;
    const delayMs = this.#isHurried ? 300 : 2000;
    clearTimeout(this.#restart);
    this.#restart = this.after(delayMs, () => {
      if (this.#queued > 0) return this.restartSoon(meanwhile);
      const closing = this.#shutDown('cleanly');
      meanwhile?.();
      this.after(this.#isHurried ? 20 : delayMs, () => closing.then(() => this.#server.listening && this.#boot()));
    });
  }

  #boot(): void {
    const { settings } = this;
    const [major = 0, minor = 0, patch = 0] = this.firmware.version.split('.').map(Number);
    settings.setNumber('Version', (major << 24) | (minor << 16) | (patch << 8));
    settings.setNumber('ChipFamily', Number(this.hasSafeboot));
    settings.setNumber('BootCount', settings.number('BootCount') + 1);
    if (this.shutter) settings.setOption(80, 1);
    this.save();
    this.boots++;
    this.#bootedAt = performance.now();
    this.topic = this.expand(settings.text('Topic'));
    this.hostname = settings.text('Hostname').includes('%')
      ? `${this.topic.replaceAll('_', '-')}-0001`
      : settings.text('Hostname');
    this.#isUp = settings.text('SSId') !== '';
    if (this.#isUp && settings.option(3) && settings.text('MqttHost')) this.link = new MqttLink(this);
  }

  async #shutDown(how: 'cleanly' | 'abruptly'): Promise<void> {
    const { link } = this;
    [this.#isUp, this.link, this.#queued] = [false, undefined, 0];
    for (const timer of this.#timers) clearTimeout(timer);
    this.#timers.clear();
    this.timedCommands.clear();
    await link?.close(how);
  }
}
