import { explainTimeout, latestOnly } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { asNumber } from '../../core/json.js';
import { type Action, confirmed, sent } from '../../core/outcome.js';
import type { Animation, Light, LightChange, LightFeatures, LightState } from '../capabilities/light.js';
import type { DeviceContext } from '../context.js';
import { type Bus, type BusCommand, type BusMessage, busOf, SHORT_MESSAGE_BYTES } from './bus.js';
import { factsOf } from './facts.js';
import { LONGEST_PAYLOAD, modePayload } from './mode.js';

/** The device reports three decimals, and treats anything below one PWM step as off. */
const MIN_LEVEL = 0.001;

function stateAt(level: number): LightState {
  return { state: level > 0 ? 'on' : 'off', brightness: Math.round(level * 1000) / 10 };
}

function toLevel(percent: number): number {
  return percent > 0 ? Math.max(MIN_LEVEL, Math.round(percent * 10) / 1000) : 0;
}

/** A bare `1` would be 1%, so a level between off and on always has a decimal point. */
function setPayload(level: number): string {
  if (level === 0) return 'off';
  return level === 1 ? 'on' : level.toFixed(3);
}

/** A PWM light, or one channel of a PCA9685: a level and a pattern engine. */
export class Led implements Light {
  readonly name: string;
  readonly features: LightFeatures = { fields: ['brightness'], colorModes: ['brightness'], effects: [] };
  readonly show = latestOnly((brightness: number, signal: AbortSignal) =>
    this.#goTo(toLevel(brightness), this.#isStopped ? [] : [this.#stop], signal).then(() => (this.#isStopped = true)),
  );
  readonly #context: DeviceContext;
  readonly #bus: Bus;
  readonly #topic: string;
  readonly #get: BusCommand;
  /** A `set` to the current level does not end a pattern, and a running pattern is not reported. */
  readonly #stop: BusCommand;
  #isStopped = false;

  constructor(context: DeviceContext, name: string, topic: string) {
    this.name = name;
    this.#context = context;
    this.#bus = context.shared(busOf);
    this.#topic = topic;
    this.#get = [`${topic}/unitbrightness/get`, ''];
    this.#stop = [`${topic}/mode/set`, 'passive'];
  }

  async read(signal: AbortSignal): Promise<LightState> {
    return stateAt(await this.#bus.ask([this.#get], (message) => this.#levelIn(message), signal));
  }

  change(change: LightChange, before: LightState): Action<LightState> {
    const level = change.state === 'off' ? 0 : toLevel(change.brightness ?? (before.brightness || 100));
    return {
      sends: this.#bus.describe(this.#stop, [`${this.#topic}/set`, setPayload(level)]),
      perform: async (signal) => confirmed(stateAt(await this.#goTo(level, [this.#stop], signal))),
    };
  }

  animate(animation: Animation, before: LightState): Action<LightState> | undefined {
    const hasLimits = animation.mode === 'wave' && (animation.min ?? animation.max) !== undefined;
    if (hasLimits) return undefined;
    const topic = `${this.#topic}/mode/set`;
    const roomInPacket = SHORT_MESSAGE_BYTES.inbound - Buffer.byteLength(`${this.#bus.client}/${topic}`);
    const room = factsOf(this.#context.device).takesLongMessages ? LONGEST_PAYLOAD : roomInPacket;
    const isDimmed = before.state === 'on' && before.brightness !== 100;
    // A pulse, like `+`, leaves a dimmed light as it is.
    const first: BusCommand[] = isDimmed && animation.mode === 'pulse' ? [[`${this.#topic}/set`, 'on']] : [];
    const commands: BusCommand[] = [...first, [topic, modePayload(animation, isDimmed, room)]];
    return {
      sends: this.#bus.describe(...commands),
      perform: async (signal) => {
        // Each `set` that goes first is answered too, and those answers prove nothing about the mode.
        let answers = 0;
        const level = await this.#bus.ask(
          [...commands, this.#get],
          (message) => {
            const received = this.#levelIn(message);
            return received !== undefined && ++answers > first.length ? received : undefined;
          },
          signal,
        );
        // An effect that was running may have dimmed the light since it was read, and a first `+` would leave it so.
        const isDimmedNow = level > 0 && level < 1 && animation.mode === 'pattern' && animation.pattern.text[0] === '+';
        if (isDimmedNow && !isDimmed) await this.#bus.send(signal, [topic, modePayload(animation, true, room)]);
        return sent(stateAt(level), 'The light answered afterwards, but muwerk cannot report its mode.');
      },
    };
  }

  /** A `set` that changes nothing is not answered, so a question follows it. */
  async #goTo(level: number, first: BusCommand[], signal: AbortSignal): Promise<number> {
    let reported: number | undefined;
    const pick = (message: BusMessage): number | undefined => {
      const received = this.#levelIn(message);
      reported = received ?? reported;
      return received !== undefined && Math.abs(received - level) < MIN_LEVEL / 2 ? received : undefined;
    };
    const answer = this.#bus.ask([...first, [`${this.#topic}/set`, setPayload(level)], this.#get], pick, signal);
    return explainTimeout(answer, () =>
      reported === undefined
        ? this.#bus.silence()
        : new EspctlError('NOT_CONFIRMED', `The light stays at ${stateAt(reported).brightness}%.`, {
            hint: 'Something else may be setting it, or its incoming block list may contain this topic.',
          }),
    );
  }

  #levelIn({ topic, text }: BusMessage): number | undefined {
    const level = topic === `${this.#topic}/unitbrightness` ? asNumber(text) : undefined;
    return level !== undefined && level >= 0 && level <= 1 ? level : undefined;
  }
}
