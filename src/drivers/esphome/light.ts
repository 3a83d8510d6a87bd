import { onAbort, oneAtATime, within } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { asNumber } from '../../core/json.js';
import { confirmed, type Plan, type Report, sent, unchanged } from '../../core/outcome.js';
import type { Reading } from '../capabilities/entities.js';
import type { Light, LightChange, LightFeatures, LightState, Lights, StreamTarget } from '../capabilities/light.js';
import type { DeviceContext } from '../context.js';
import { nodeOf } from './connect.js';
import { adaptChange, featuresOf, showsChange, toState } from './light-rules.js';
import { streamTargetsIn } from './stream-targets.js';
import { type Command, confirm, type LightTraits, type NodeEntity, type Transport } from './transport.js';

/** The device reports in batches of the latest states, so a flash this short may be over before it is reported. */
const UNSEEN_FLASH_MS = 500;
const SUPERSEDED = new EspctlError('INTERRUPTED', 'A later step has superseded this one.');

const hasEffect = ({ effect = 'none' }: LightState): boolean => effect !== 'none';

async function sendAll(commands: Command[], signal: AbortSignal): Promise<void> {
  for (const command of commands) await command.send(signal);
}

class EsphomeLight implements Light {
  readonly name: string;
  readonly features: LightFeatures;
  readonly streamTargets: StreamTarget[];
  readonly #entity: NodeEntity;
  readonly #traits: LightTraits;
  readonly #transport: Transport;
  readonly #context: DeviceContext;
  readonly #queue = oneAtATime();
  #lastRead: LightState = { state: 'unknown' };
  #step: AbortController | undefined;

  constructor(entity: NodeEntity, traits: LightTraits, transport: Transport, context: DeviceContext) {
    this.name = entity.subDevice ? `${entity.subDevice}/${entity.name}` : entity.name;
    this.features = featuresOf(traits, transport);
    this.streamTargets = streamTargetsIn(traits.effects);
    this.#entity = entity;
    this.#traits = traits;
    this.#transport = transport;
    this.#context = context;
  }

  async read(signal: AbortSignal): Promise<LightState> {
    this.#lastRead = toState(await this.#transport.read(this.#entity, signal));
    return this.#lastRead;
  }

  change(wanted: LightChange, read: LightState): Plan<LightState> {
    const before = read.state === 'unknown' ? { ...this.#lastRead, ...read } : read;
    const change = adaptChange(wanted, this.#traits, before, this.#transport);
    const isKnown = change.kelvin === undefined || before.kelvin !== undefined;
    const canSkip = isKnown && change.flashMs === undefined && !this.#transport.readsRetained;
    if (canSkip && showsChange(change, before)) return unchanged(before);
    const commands = this.#commandsFor(change, before);
    return {
      sends: commands.flatMap(({ sends }) => sends),
      perform: async (signal) => {
        this.#step?.abort(SUPERSEDED);
        await this.#queue(() => sendAll(commands, signal));
        this.#transport.requestStates?.();
        if (change.flashMs) this.#context.remember({ facts: { flashEndsAt: Date.now() + change.flashMs } });
        return this.#confirm(change, before, signal);
      },
    };
  }

  async show(brightness: number, signal: AbortSignal): Promise<boolean> {
    this.#step?.abort(SUPERSEDED);
    const step = new AbortController();
    this.#step = step;
    const stopListening = onAbort(signal, () => step.abort(signal.reason));
    const isSwitched = brightness > 0 && !this.features.fields.includes('brightness');
    const look = { brightness: isSwitched ? undefined : brightness, transitionMs: 0, effect: 'none' };
    const change = adaptChange({ state: 'on', ...look }, this.#traits, this.#lastRead, this.#transport);
    try {
      // A step that is superseded while it waits for a slow device is skipped.
      await this.#queue(async () => {
        step.signal.throwIfAborted();
        await sendAll(this.#commandsFor(change, this.#lastRead), signal);
        this.#lastRead = { ...this.#lastRead, effect: undefined };
      });
      await confirm(this.#transport, this.#entity, (reading) => showsChange(change, toState(reading)), step.signal);
      return true;
    } catch (error) {
      if (error === SUPERSEDED) return false;
      throw error;
    } finally {
      stopListening();
    }
  }

  #commandsFor(change: LightChange, before: LightState): Command[] {
    return this.#sequence(change, before).map((one) => this.#transport.lightCommand(this.#entity, one, before));
  }

  /** The commands that make one change, where ESPHome would get a single one wrong. */
  #sequence(change: LightChange, before: LightState): LightChange[] {
    const { effect, ...rest } = change;
    const isTimed = change.transitionMs !== undefined || change.flashMs !== undefined;
    // A command that ends an effect loses its own fade or flash.
    if (effect === 'none' && isTimed) {
      return [...(hasEffect(before) ? [{ state: 'on', effect } as const] : []), ...this.#sequence(rest, before)];
    }
    // A flash returns to where a running fade began, so the fade is ended first. That would make a running flash last.
    const isFlashing = Date.now() < (asNumber(this.#context.device.facts.flashEndsAt) ?? 0);
    if (change.flashMs === undefined || isFlashing || before.state === 'unknown') return [change];
    return [{ state: before.state, transitionMs: 0 }, change];
  }

  async #confirm(change: LightChange, before: LightState, signal: AbortSignal): Promise<Report<LightState>> {
    const stateOf = (reading: Reading): LightState => toState(reading, change.kelvin !== undefined);
    const isDone = (reading: Reading): boolean => showsChange(change, stateOf(reading));
    const reading =
      change.flashMs !== undefined && change.flashMs < UNSEEN_FLASH_MS
        ? await within(UNSEEN_FLASH_MS, signal, (soon) => this.#transport.until(this.#entity, isDone, soon))
        : await confirm(this.#transport, this.#entity, isDone, signal);
    if (!reading) {
      await this.#transport.roundTrip(signal);
      return sent(before, 'The flash was over before the light could report it.');
    }
    const state = stateOf(reading);
    this.#lastRead = state;
    if (change.kelvin === undefined || state.kelvin !== undefined) return confirmed(state);
    return sent(state, `Over ${this.#transport.name} a cold and warm light does not report its temperature.`);
  }
}

export async function open(context: DeviceContext): Promise<Lights> {
  const { transport, entities } = await context.shared(nodeOf);
  const lights = entities.flatMap((entity) =>
    entity.light ? new EsphomeLight(entity, entity.light, transport, context) : [],
  );
  return { list: async () => lights };
}
