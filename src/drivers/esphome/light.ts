import { onAbort, oneAtATime, within } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { asNumber } from '../../core/json.js';
import { confirmed, type Report, sent, unchanged } from '../../core/outcome.js';
import type { Reading } from '../capabilities/entities.js';
import type { Light, LightChange, LightState, Lights } from '../capabilities/light.js';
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

function lightOf(entity: NodeEntity, traits: LightTraits, transport: Transport, context: DeviceContext): Light {
  const features = featuresOf(traits, transport);
  const queue = oneAtATime();
  let lastRead: LightState = { state: 'unknown' };
  let lastStep: AbortController | undefined;

  function commandsFor(change: LightChange, before: LightState): Command[] {
    return sequence(change, before).map((one) => transport.lightCommand(entity, one, before));
  }

  /** The commands that make one change, where ESPHome would get a single one wrong. */
  function sequence(change: LightChange, before: LightState): LightChange[] {
    const { effect, ...rest } = change;
    const isTimed = change.transitionMs !== undefined || change.flashMs !== undefined;
    // A command that ends an effect loses its own fade or flash.
    if (effect === 'none' && isTimed) {
      return [...(hasEffect(before) ? [{ state: 'on', effect } as const] : []), ...sequence(rest, before)];
    }
    // A flash returns to where a running fade began, so the fade is ended first. That would make a running flash last.
    const isFlashing = Date.now() < (asNumber(context.device.facts.flashEndsAt) ?? 0);
    if (change.flashMs === undefined || isFlashing || before.state === 'unknown') return [change];
    return [{ state: before.state, transitionMs: 0 }, change];
  }

  async function confirmChange(
    change: LightChange,
    before: LightState,
    signal: AbortSignal,
  ): Promise<Report<LightState>> {
    const stateOf = (reading: Reading): LightState => toState(reading, change.kelvin !== undefined);
    const isDone = (reading: Reading): boolean => showsChange(change, stateOf(reading));
    const reading =
      change.flashMs !== undefined && change.flashMs < UNSEEN_FLASH_MS
        ? await within(UNSEEN_FLASH_MS, signal, (soon) => transport.until(entity, isDone, soon))
        : await confirm(transport, entity, isDone, signal);
    if (!reading) {
      await transport.roundTrip(signal);
      return sent(before, 'The flash was over before the light could report it.');
    }
    const state = stateOf(reading);
    lastRead = state;
    if (change.kelvin === undefined || state.kelvin !== undefined) return confirmed(state);
    return sent(state, `Over ${transport.name} a cold and warm light does not report its temperature.`);
  }

  return {
    name: entity.subDevice ? `${entity.subDevice}/${entity.name}` : entity.name,
    features,
    streamTargets: streamTargetsIn(traits.effects),
    async read(signal) {
      lastRead = toState(await transport.read(entity, signal));
      return lastRead;
    },

    change(wanted, read) {
      const before = read.state === 'unknown' ? { ...lastRead, ...read } : read;
      const change = adaptChange(wanted, traits, before, transport);
      const isKnown = change.kelvin === undefined || before.kelvin !== undefined;
      const canSkip = isKnown && change.flashMs === undefined && !transport.readsRetained;
      if (canSkip && showsChange(change, before)) return unchanged(before);
      const commands = commandsFor(change, before);
      return {
        sends: commands.flatMap(({ sends }) => sends),
        perform: async (signal) => {
          lastStep?.abort(SUPERSEDED);
          await queue(() => sendAll(commands, signal));
          transport.requestStates?.();
          if (change.flashMs) context.remember({ facts: { flashEndsAt: Date.now() + change.flashMs } });
          return confirmChange(change, before, signal);
        },
      };
    },

    queuesChanges: true,
    async show(brightness, signal) {
      lastStep?.abort(SUPERSEDED);
      const step = new AbortController();
      lastStep = step;
      const stopListening = onAbort(signal, () => step.abort(signal.reason));
      const isSwitched = brightness > 0 && !features.fields.includes('brightness');
      const look = { brightness: isSwitched ? undefined : brightness, transitionMs: 0, effect: 'none' };
      const change = adaptChange({ state: 'on', ...look }, traits, lastRead, transport);
      try {
        // A step that is superseded while it waits for a slow device is skipped.
        await queue(async () => {
          step.signal.throwIfAborted();
          await sendAll(commandsFor(change, lastRead), signal);
          lastRead = { ...lastRead, effect: undefined };
        });
        await confirm(transport, entity, (reading) => showsChange(change, toState(reading)), step.signal);
        return true;
      } catch (error) {
        if (error === SUPERSEDED) return false;
        throw error;
      } finally {
        stopListening();
      }
    },
  };
}

export async function open(context: DeviceContext): Promise<Lights> {
  const { transport, entities } = await context.shared(nodeOf);
  const lights = entities.flatMap((entity) => (entity.light ? lightOf(entity, entity.light, transport, context) : []));
  return { list: async () => lights };
}
