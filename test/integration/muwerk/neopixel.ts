import type { Mupplet } from '../../../src/demo/muwerk/device.js';

const EFFECTS = ['Static', 'Butterlamp', 'Fire', 'Waves', 'Forest', 'Evening', 'Concentration'];

/** A NeoPixel strip as it behaves on the device: each change of effect resets its colour and level at the next tick. */
export class VirtualNeoPixel implements Mupplet {
  readonly name: string;
  readonly periodMicros = 50_000;
  level = 0;
  color = '0,0,0';
  effect = 'Static';
  readonly #publish: (topic: string, payload: string) => void;
  #isEffectNew = true;

  constructor(name: string, publish: (topic: string, payload: string) => void) {
    this.name = name;
    this.#publish = (topic, payload) => publish(`${name}/light/${topic}`, payload);
  }

  receive(topic: string, payload: string): void {
    const command = topic.startsWith(`${this.name}/light/`) && topic.slice(`${this.name}/light/`.length);
    if (command === 'state/get') this.#publishState();
    else if (command === 'unitbrightness/get') this.#publish('unitbrightness', this.level.toFixed(3));
    else if (command === 'color/get') this.#publish('color', this.color);
    else if (command === 'effect/set' && EFFECTS.includes(payload)) this.#setEffect(payload);
    else if (command === 'set' || command === 'color/set') {
      this.#setEffect('Static');
      if (command === 'set') this.#show(this.color, Number(payload) || 0);
      else this.#show(payload, this.level);
    }
  }

  tick(): void {
    if (this.#isEffectNew) this.#show(this.effect === 'Static' ? '128,128,128' : '255,128,0', 0.2);
    this.#isEffectNew = false;
  }

  #setEffect(effect: string): void {
    if (effect === this.effect) return;
    [this.effect, this.#isEffectNew] = [effect, true];
    this.#publish('effect', effect);
  }

  #show(color: string, level: number): void {
    [this.color, this.level] = [color, level < 0.02 ? 0 : level];
    this.#publishState();
    this.#publish('color', color);
  }

  #publishState(): void {
    this.#publish('state', this.level > 0.02 && this.color !== '0,0,0' ? 'on' : 'off');
    this.#publish('unitbrightness', this.level.toFixed(3));
    this.#publish('effect', this.effect);
  }
}
