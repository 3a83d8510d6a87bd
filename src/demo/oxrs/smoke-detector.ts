import { asArray, asNumber, asObject, type JsonObject } from '../../core/json.js';
import { sd16Port } from '../../drivers/oxrs/io-board.js';
import { deadTimeMs } from '../../drivers/oxrs/output-types.js';
import type { DemoDevice } from '../demo-device.js';
import { type Firmware, VirtualOxrs } from './device.js';
import { adoptPayloadOf } from './payload.js';

const DEBOUNCE_MS = 51;
/** Each virtual alarm sounds while channel 1 of its port is on, and channel 2 silences it. */
const [TEST_CHANNEL, HUSH_CHANNEL] = [1, 2];
const INPUT_WORDS: Record<string, [inactive: string, active: string]> = {
  contact: ['open', 'closed'],
  switch: ['off', 'on'],
};

const channelOf = (index: number): number => ((index - 1) % 3) + 1;

const list = (first: number, last: number, properties: JsonObject, ...required: string[]): JsonObject => ({
  type: 'array',
  items: {
    type: 'object',
    properties: { index: { type: 'integer', minimum: first, maximum: last }, ...properties },
    required: ['index', ...required],
  },
});

function describeSelf(mac: string): JsonObject {
  const type = { enum: ['relay', 'motor', 'timer'] };
  const interlockIndex = { type: 'integer', minimum: 1, maximum: 48 };
  return adoptPayloadOf({
    shortName: 'Smoke Detector',
    mac,
    settings: {
      inputs: list(3, 48, {
        type: { enum: ['button', 'contact', 'press', 'switch', 'toggle'] },
        invert: { type: 'boolean' },
      }),
      outputs: list(1, 47, { type, timerSeconds: { type: 'integer', minimum: 1 }, interlockIndex }),
    },
    commands: { outputs: list(1, 47, { type, command: { type: 'string', enum: ['query', 'on', 'off'] } }, 'command') },
  });
}

/** The stock OXRS smoke detector, defects included, with an alarm on each port. Only contacts and switches report. */
export class VirtualSmokeDetector implements Firmware {
  readonly device: VirtualOxrs;
  /** Ports whose alarm does not answer a test. */
  readonly deadPorts = new Set<number>();
  /** The indexes of the outputs that are on. */
  readonly on = new Set<number>();
  readonly #sounding = new Set<number>();
  readonly #settings = new Map<number, JsonObject>();
  readonly #countdowns = new Map<number, NodeJS.Timeout>();

  constructor(config?: JsonObject, payload = describeSelf('02:00:00:00:03:01')) {
    this.device = new VirtualOxrs({ payload, config });
    this.device.firmware = this;
  }

  /** Starts or ends the alarm on a port. */
  sound(port: number, isSounding = true): void {
    if (this.#sounding.has(port) === isSounding) return;
    this.#sounding[isSounding ? 'add' : 'delete'](port);
    this.#reportInput(port * 3);
  }

  boot(): void {
    for (const countdown of this.#countdowns.values()) clearTimeout(countdown);
    this.#settings.clear();
    this.on.clear();
  }

  configure({ inputs, outputs }: JsonObject): void {
    for (const entry of [...asArray(inputs), ...asArray(outputs)].map(asObject)) {
      const index = Number(entry.index);
      this.#settings.set(index, { ...this.#settingsOf(index), ...entry });
      if (entry.type === undefined) continue;
      // A type cancels whatever counts down, even a timer that would have switched its output off.
      clearTimeout(this.#countdowns.get(index));
      if (channelOf(index) === 3 && this.#isActive(index))
        this.#after(DEBOUNCE_MS, index, () => this.#reportInput(index));
    }
  }

  command({ outputs }: JsonObject): void {
    for (const { index: given, type, command } of asArray(outputs).map(asObject)) {
      const index = asNumber(given) ?? 0;
      const isOutput = index >= 1 && index <= 47 && channelOf(index) !== 3;
      if (!isOutput) this.device.publish('log', '[smok] invalid index');
      else if (type !== undefined && type !== this.#settingsOf(index).type)
        this.device.publish('log', '[smok] wrong type');
      else if (command === 'query') this.#report(index, this.on.has(index) ? 'on' : 'off');
      else if (command === 'on') this.#start(index);
      else if (command === 'off') this.#switch(index, false);
    }
  }

  #start(index: number): void {
    const { type, interlockIndex, timerSeconds } = this.#settingsOf(index);
    const partner = interlockIndex === index ? 0 : (asNumber(interlockIndex) ?? 0);
    if (!this.on.has(partner)) {
      this.#switch(index, true);
      if (type === 'timer') this.#after((asNumber(timerSeconds) ?? 60) * 1000, index, () => this.#switch(index, false));
    } else if (type === 'relay' || type === 'motor') {
      this.#switch(partner, false);
      // "Off" does not cancel this.
      this.#after(deadTimeMs(type), index, () => this.on.has(partner) || this.#switch(index, true));
    }
  }

  #switch(index: number, isOn: boolean): void {
    if (this.on.has(index) === isOn) return;
    this.on[isOn ? 'add' : 'delete'](index);
    this.#report(index, isOn ? 'on' : 'off');
    const port = sd16Port(index);
    if (this.deadPorts.has(port) || this.#settingsOf(index).type !== 'timer') return;
    if (channelOf(index) === TEST_CHANNEL) this.sound(port, isOn);
    if (channelOf(index) === HUSH_CHANNEL) this.sound(port, false);
  }

  #after(ms: number, index: number, action: () => unknown): void {
    clearTimeout(this.#countdowns.get(index));
    this.#countdowns.set(index, setTimeout(action, ms).unref());
  }

  #settingsOf(index: number): JsonObject {
    return this.#settings.get(index) ?? { type: channelOf(index) === 3 ? 'contact' : 'relay' };
  }

  #isActive(index: number): boolean {
    return this.#sounding.has(sd16Port(index)) !== (this.#settingsOf(index).invert === true);
  }

  #reportInput(index: number): void {
    const word = INPUT_WORDS[String(this.#settingsOf(index).type)]?.[Number(this.#isActive(index))];
    if (word) this.#report(index, word);
  }

  #report(index: number, event: string): void {
    const { type } = this.#settingsOf(index);
    this.device.publish('status', { port: sd16Port(index), channel: channelOf(index), index, type, event });
  }
}

export const smokeDetector: DemoDevice = {
  async start(stage) {
    const outputs = [1, 2].map((index) => ({ index, type: 'timer', timerSeconds: 3 }));
    const { device } = new VirtualSmokeDetector({ outputs });
    await device.start();
    stage.defer(() => device.stop());
    return { target: device.address, name: 'hall' };
  },
};
