export type EngineMode = 'passive' | 'blink' | 'wave' | 'pulse' | 'pattern';

const PWM_STEP = 1 / 1023;
const DIGIT_LEVEL = 0.1111;

const clamp = (value: number, least: number, most: number): number => Math.min(most, Math.max(least, value));
const leadingInteger = (text: string): number => Number.parseInt(text, 10) || 0;
const leadingNumber = (text: string): number => Number.parseFloat(text) || 0;

function levelOf(payload: string): number {
  const text = payload.trim().toLowerCase();
  if (text === 'on' || text === 'true') return 1;
  const isFraction = text.includes('.') && !text.endsWith('%');
  return clamp(isFraction ? leadingNumber(text) : leadingInteger(text) / 100, 0, 1);
}

/** A muwerk light as it behaves on the device, quirks included. Time is the device's uptime, and is passed in. */
export class LightEngine {
  level = 0;
  mode: EngineMode = 'passive';
  interval = 1000;
  phase = 0;
  pattern = '';
  waveRange: [min: number, max: number] = [0, 1];
  onLevel: (level: number) => void = () => {};
  readonly #publish: (topic: string, payload: string) => void;
  #lastPosition = 0;
  #nextStep = 0;
  #pulseStart = 0;

  constructor(publish: (topic: string, payload: string) => void) {
    this.#publish = publish;
  }

  /** `topic` is what follows `<name>/light/`. */
  receive(topic: string, payload: string, now: number): void {
    if (topic === 'set') this.#set(levelOf(payload));
    else if (topic === 'mode/set') this.#setMode(payload.slice(0, 127), now);
    else if (topic === 'unitbrightness/get') this.#report(this.level);
  }

  tick(now: number): void {
    const { interval } = this;
    const position = this.#shifted(now) % (2 * interval);
    const hasWrapped = position < this.#lastPosition;
    if (this.mode === 'pulse') {
      if (now - this.#pulseStart < interval) this.#switchOn();
      else this.#end();
    } else if (this.mode === 'blink') {
      if (hasWrapped) this.#show(0);
      else if (position > interval && this.#lastPosition < interval) this.#switchOn();
    } else if (this.mode === 'wave') {
      const [min, max] = this.waveRange;
      this.#show(min + ((max - min) * Math.min(position, 2 * interval - position)) / interval);
    } else if (this.mode === 'pattern' && hasWrapped) this.#step();
    this.#lastPosition = position;
  }

  #shifted(now: number): number {
    return now + Math.floor(2 * this.interval * this.phase);
  }

  #step(): void {
    if (this.pattern[this.#nextStep] === 'r') this.#nextStep = 0;
    const step = this.pattern[this.#nextStep++];
    if (step === undefined) this.#end();
    else if (step === '+') this.#switchOn();
    else if (step === '-') this.#show(0);
    else if (/\d/.test(step)) this.#show(Number(step) * DIGIT_LEVEL);
  }

  #switchOn(): void {
    if (this.level === 0) this.#show(1);
  }

  #end(): void {
    this.#show(0);
    this.mode = 'passive';
  }

  #show(wanted: number): void {
    const level = wanted < PWM_STEP ? 0 : wanted;
    if (level === this.level) return;
    this.level = level;
    this.onLevel(level);
  }

  #set(level: number): void {
    if (level === this.level) return;
    this.mode = 'passive';
    this.#show(level);
    if (this.level !== level) this.#report(0);
    this.#report(level);
  }

  #report(level: number): void {
    this.#publish('unitbrightness', level.toFixed(3));
    this.#publish('state', level > 0 ? 'on' : 'off');
  }

  #setMode(payload: string, now: number): void {
    const [, mode, rest] = /^(passive|blink|wave|pulse|pattern)(?: (.*))?$/s.exec(payload) ?? [];
    const fields = rest?.split(',') ?? [];
    const pattern = mode === 'pattern' ? fields.shift() : this.pattern;
    if (mode === undefined || (mode === 'pattern' && !pattern)) return;
    const [interval = '1000', phase = '0'] = fields;
    this.mode = mode as EngineMode;
    this.pattern = pattern ?? '';
    this.interval = leadingInteger(interval) < 0 ? 100_000 : clamp(leadingInteger(interval), 100, 100_000);
    this.phase = mode === 'pulse' ? 0 : clamp(leadingNumber(phase), 0, 1);
    this.#lastPosition = this.#shifted(now) % this.interval;
    this.#nextStep = 0;
    this.#pulseStart = now;
  }
}
