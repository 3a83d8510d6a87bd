import { explainTimeout, latestOnly } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { asNumber } from '../../core/json.js';
import { type Action, confirmed } from '../../core/outcome.js';
import type { Light, LightChange, LightFeatures, LightState } from '../capabilities/light.js';
import type { DeviceContext } from '../context.js';
import { type Bus, type BusCommand, busOf } from './bus.js';

/** Compiled into the mupplet; no message lists them. */
const EFFECTS = ['Butterlamp', 'Fire', 'Waves', 'Forest', 'Evening', 'Concentration'];
const NO_EFFECT = 'Static';
/** The mupplet treats 2% and less as off. */
const MIN_LEVEL = 0.021;
const WHITE = { r: 255, g: 255, b: 255 };

/** The last payload on each of the strip's topics. */
type Payloads = Partial<Record<string, string>>;

function stateIn({ state, unitbrightness, color = '', effect = NO_EFFECT }: Payloads): LightState {
  const [r = 0, g = 0, b = 0] = color.split(',').map((channel) => asNumber(channel) ?? 0);
  const peak = Math.max(r, g, b);
  const hue = (channel: number): number => Math.round((channel * 255) / peak);
  return {
    state: state === 'on' ? 'on' : 'off',
    brightness: Math.round((asNumber(unitbrightness) ?? 0) * 1000) / 10,
    ...(peak > 0 && { color: { r: hue(r), g: hue(g), b: hue(b) }, colorBrightness: Math.round(peak / 0.255) / 10 }),
    colorMode: 'rgb',
    effect: effect === NO_EFFECT ? 'none' : effect,
  };
}

/** A NeoPixel strip: one colour, one level and a few effects, but no pattern engine. */
export class NeoPixel implements Light {
  readonly name: string;
  readonly features: LightFeatures = {
    fields: ['brightness', 'color', 'colorBrightness', 'effect'],
    colorModes: ['rgb'],
    effects: EFFECTS,
  };
  readonly show = latestOnly(async (brightness: number, signal: AbortSignal) => {
    await this.change({ state: brightness > 0 ? 'on' : 'off', brightness }, this.#last).perform(signal);
    return true;
  });
  readonly #bus: Bus;
  readonly #topic: string;
  readonly #queries: BusCommand[];
  #last: LightState = { state: 'unknown' };

  constructor(context: DeviceContext, name: string, topic: string) {
    this.name = name;
    this.#bus = context.shared(busOf);
    this.#topic = topic;
    this.#queries = [this.#command('state/get', ''), this.#command('color/get', '')];
  }

  read(signal: AbortSignal): Promise<LightState> {
    return this.#ask(this.#queries, ({ state, unitbrightness, color }) => !!(state && unitbrightness && color), signal);
  }

  change(change: LightChange, before: LightState): Action<LightState> {
    const past = before.state === 'unknown' ? this.#last : before;
    const { commands, expected } = this.#plan(change, past);
    const isShown = (payloads: Payloads): boolean =>
      Object.entries(expected).every(([key, text]) => payloads[key] === text);
    return {
      sends: this.#bus.describe(...commands),
      perform: async (signal) =>
        confirmed(
          await this.#ask(commands, (payloads) => !!payloads.color && !!payloads.state && isShown(payloads), signal),
        ),
    };
  }

  #plan(change: LightChange, past: LightState): { commands: BusCommand[]; expected: Payloads } {
    const { effect = 'none', state } = change;
    if (state === 'on' && effect !== 'none') {
      // An effect that is running already is not announced again.
      return { commands: [this.#command('effect/set', effect), ...this.#queries], expected: { effect } };
    }
    // When an effect ends, the strip goes to dim grey a moment later, whatever was sent. So that comes first.
    const endsEffect = past.effect !== 'none';
    const commands = endsEffect ? [this.#command('effect/set', NO_EFFECT)] : [];
    const expected: Payloads = { state };
    const setsColor = change.color !== undefined || change.colorBrightness !== undefined || !past.color;
    if (state === 'on' ? setsColor || endsEffect : change.color) {
      const { r, g, b } = change.color ?? past.color ?? WHITE;
      const strength = (change.colorBrightness ?? past.colorBrightness ?? 100) / 100;
      expected.color = [r, g, b].map((channel) => Math.round(channel * strength)).join(',');
      if (expected.color === '0,0,0') expected.state = 'off';
      commands.push(this.#command('color/set', expected.color));
    }
    // `on` would keep the old level, so it is always a number.
    const level = state === 'on' ? Math.max(MIN_LEVEL, (change.brightness ?? (past.brightness || 100)) / 100) : 0;
    expected.unitbrightness = level.toFixed(3);
    return { commands: [...commands, this.#command('set', expected.unitbrightness)], expected };
  }

  #command(topic: string, payload: string): BusCommand {
    return [`${this.#topic}/${topic}`, payload];
  }

  async #ask(
    commands: BusCommand[],
    isComplete: (payloads: Payloads) => boolean,
    signal: AbortSignal,
  ): Promise<LightState> {
    const payloads: Payloads = {};
    const answer = this.#bus.ask(
      commands,
      ({ topic, text }) => {
        if (!topic.startsWith(`${this.#topic}/`) || /\/[gs]et$/.test(topic)) return undefined;
        payloads[topic.slice(this.#topic.length + 1)] = text;
        // The colour is the last message of every report.
        return topic.endsWith('/color') && isComplete(payloads) ? stateIn(payloads) : undefined;
      },
      signal,
    );
    this.#last = await explainTimeout(answer, () =>
      payloads.state === undefined
        ? this.#bus.silence()
        : new EspctlError('NOT_CONFIRMED', `The strip reports ${JSON.stringify(payloads)} instead.`),
    );
    return this.#last;
  }
}
