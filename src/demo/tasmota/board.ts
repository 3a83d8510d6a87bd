import type { JsonObject } from '../../core/json.js';
import { Settings } from './settings.js';

export interface Firmware {
  version: string;
  variant: string;
  built: string;
  kilobytes: number;
}

export interface BrokerLink {
  connects: number;
  /** Resolves when it has announced itself for the first time. */
  announced: Promise<void>;
  publish(prefix: 'stat' | 'tele', word: string, payload: string, retain?: boolean): void;
  close(how: 'cleanly' | 'abruptly'): Promise<void>;
}

export interface BoardOptions {
  mac: string;
  /** An ESP32 has a safeboot partition. */
  hardware?: string;
  firmware?: Partial<Firmware>;
  /** For tests: it restarts almost at once, and each report of its uptime adds ten seconds, so that a restart shows. */
  isHurried?: boolean;
}

const RELEASE: Firmware = { version: '16.0.0', variant: 'tasmota', built: '2026-10-16T07:29:08', kilobytes: 651 };
const FLASH_KILOBYTES = { esp8266: 1004, esp32: 3600 };
const LOG_LINES = 10_000;

/** The part of a virtual Tasmota that its commands act on. */
export abstract class Board {
  settings = new Settings();
  readonly firmware: Firmware;
  readonly mac: string;
  readonly hardware: string;
  /** Its relays and its light together. */
  readonly outputs: number;
  link: BrokerLink | undefined;
  /** As they were at the last boot. */
  topic = '';
  hostname = '';
  boots = 0;
  readonly log: string[] = [];
  readonly timedCommands = new Map<string, NodeJS.Timeout>();
  /** Replaces the text of a reply or an event. */
  garble: (json: string) => string = (json) => json;

  protected readonly isHurried: boolean;
  protected bootedAt = 0;
  /** The messages of the command that is running. */
  protected replies: string[] | undefined;
  protected queued = 0;
  readonly #timers = new Set<NodeJS.Timeout>();
  #saved: Buffer = Buffer.alloc(0);

  constructor({ mac, hardware = 'ESP8266EX', firmware, isHurried = false }: BoardOptions, outputs: number) {
    this.mac = mac;
    this.hardware = hardware;
    this.firmware = { ...RELEASE, ...firmware };
    this.isHurried = isHurried;
    this.outputs = outputs;
  }

  /** Runs a command line, and returns the JSON messages that it caused. */
  abstract execute(line: string): string[];

  /** It goes on answering for a while, and until its Backlog is empty. */
  abstract restartSoon(meanwhile?: () => unknown): void;

  get hasSafeboot(): boolean {
    return this.hardware.startsWith('ESP32');
  }

  get freeKilobytes(): number {
    return FLASH_KILOBYTES[this.hasSafeboot ? 'esp32' : 'esp8266'] - this.firmware.kilobytes;
  }

  /** Logs and publishes a message. With SetOption4 it goes out under its name, as a section of the status always does. */
  emit(message: JsonObject, name: string, hasOwnTopic = this.settings.option(4) === 1): void {
    const [word, json] = [hasOwnTopic ? name.toUpperCase() : 'RESULT', this.garble(JSON.stringify(message))];
    this.replies?.push(json);
    this.link?.publish('stat', word, json);
    if (!name.startsWith('Status')) this.addLog(`RSL: ${word} = ${json}`);
  }

  addLog(text: string): void {
    const line = `${new Date().toISOString().slice(11, 23)} ${text}`;
    if (this.log.length < LOG_LINES) this.log.push(line);
    if (this.settings.number('MqttLog') >= 2) this.link?.publish('stat', 'LOGGING', line);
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
    const isRetained = this.settings.option(5) === 1;
    for (const [key, word] of Object.entries(report)) this.link?.publish('stat', key, word, isRetained);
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
    const seconds = Math.floor((performance.now() - this.bootedAt) / 1000);
    if (this.isHurried) this.bootedAt -= 10_000;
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
      this.after(++this.queued * gapMs, () => {
        this.queued--;
        this.execute(line);
      });
    }
  }

  protected cancelTimers(): void {
    for (const timer of this.#timers) clearTimeout(timer);
    this.#timers.clear();
    this.timedCommands.clear();
    this.queued = 0;
  }
}
