import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { JsonObject } from '../../core/json.js';
import { Board, type BoardOptions } from './board.js';
import { type Handler, parseCommand } from './command.js';
import { lightCommands, VirtualLight } from './light.js';
import { MqttLink } from './mqtt-link.js';
import { SETTING_COMMANDS } from './setting-commands.js';
import { shutterCommands, VirtualShutter } from './shutter.js';
import { type Equipped, sensorsOf } from './status.js';
import { MINIMAL_COMMANDS, SYSTEM_COMMANDS } from './system-commands.js';
import { VirtualWeb } from './web.js';

export interface TasmotaOptions extends BoardOptions {
  relays?: number;
  /** The channels of its light, which takes the index after the relays. */
  channels?: number;
  /** Makes a shutter of relays 1 and 2. */
  hasShutter?: boolean;
  sensors?: JsonObject;
  /** Commands that it has received before it starts. */
  setUp?: string[];
}

/** A simulator of Tasmota 16. Like the real one, it answers a bad value with the old one, and saves every change. */
export class VirtualTasmota extends Board {
  readonly light: VirtualLight | undefined;
  readonly shutter: VirtualShutter | undefined;
  sensors: JsonObject;
  port = 0;
  /** Told each command line before it runs. */
  onCommand: (line: string) => unknown = () => {};

  readonly #handlers: Record<string, Handler<Equipped>>;
  readonly #web = new VirtualWeb(this);
  readonly #server = createServer((request, response) => {
    this.#serve(request, response).catch(() => response.destroy());
  });
  #isUp = false;
  #restart: NodeJS.Timeout | undefined;

  constructor({ relays = 1, channels = 0, hasShutter, sensors = {}, setUp = [], ...board }: TasmotaOptions) {
    super(board, relays + Number(channels > 0));
    this.sensors = sensors;
    this.light = channels > 0 ? new VirtualLight(channels) : undefined;
    this.shutter = hasShutter ? new VirtualShutter() : undefined;
    this.#handlers = {
      ...SYSTEM_COMMANDS,
      ...SETTING_COMMANDS,
      ...(this.light && lightCommands(this.light)),
      ...(this.shutter && shutterCommands(this.shutter)),
    };
    for (const line of ['SSId1 Home', 'Password1 wifi-password', ...setUp]) this.execute(line);
  }

  get address(): string {
    return `127.0.0.1:${this.port}`;
  }

  async start(): Promise<this> {
    await once(this.#server.listen(this.port, '127.0.0.1'), 'listening');
    this.port = (this.#server.address() as AddressInfo).port;
    this.#boot();
    this.bootedAt -= 3_600_000;
    await this.link?.announced;
    return this;
  }

  async stop(): Promise<void> {
    this.#server.close();
    this.#server.closeAllConnections();
    await this.#shutDown('abruptly');
  }

  execute(line: string): string[] {
    this.onCommand(line.trim());
    const [typed, command] = parseCommand(line);
    const handlers = this.firmware.variant === 'minimal' ? MINIMAL_COMMANDS : this.#handlers;
    const [name = 'Command', handler] =
      Object.entries(handlers).find(([one]) => one.toLowerCase() === typed.toLowerCase()) ?? [];
    const replies: string[] = [];
    this.replies = replies;
    const reply = handler?.(command, this) ?? { Command: handler ? 'Error' : 'Unknown', Input: line.trim() };
    if (Object.keys(reply).length > 0) this.emit(reply, name);
    this.replies = undefined;
    if (this.settings.number('SaveData') === 1) this.save();
    return replies;
  }

  /** What it does at each `TelePeriod`. */
  publishSensors(): void {
    this.link?.publish('tele', 'SENSOR', this.garble(JSON.stringify(sensorsOf(this))));
  }

  restartSoon(meanwhile?: () => unknown): void {
    if (!this.#isUp) return;
    clearTimeout(this.#restart);
    this.#restart = this.after(this.isHurried ? 300 : 2000, () => {
      if (this.queued > 0) return this.restartSoon(meanwhile);
      const closing = this.#shutDown('cleanly');
      meanwhile?.();
      this.after(this.isHurried ? 20 : 2000, () => closing.then(() => this.#server.listening && this.#boot()));
    });
  }

  async #serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const reply = this.#isUp ? await this.#web.answer(request) : undefined;
    if (!reply) return void response.destroy();
    const { status = 200, type = 'application/json', headers, body } = reply;
    const server = `Tasmota/${this.firmware.version} (${this.hardware})`;
    response.writeHead(status, { 'content-type': type, server, ...headers }).end(body);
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
    this.bootedAt = performance.now();
    this.topic = this.expand(settings.text('Topic'));
    const hostname = settings.text('Hostname');
    this.hostname = hostname.includes('%') ? `${this.topic.replaceAll('_', '-')}-0001` : hostname;
    this.#isUp = settings.text('SSId') !== '';
    if (this.#isUp && settings.option(3) && settings.text('MqttHost')) this.link = new MqttLink(this);
  }

  async #shutDown(how: 'cleanly' | 'abruptly'): Promise<void> {
    const { link } = this;
    [this.#isUp, this.link] = [false, undefined];
    this.cancelTimers();
    await link?.close(how);
  }
}
