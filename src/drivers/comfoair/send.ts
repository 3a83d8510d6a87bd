import { sleep, within } from '../../core/async.js';
import { EspctlError, hasCode, toEspctlError } from '../../core/errors.js';
import { type Action, confirmed, type Report, sent } from '../../core/outcome.js';
import { type BridgeCommand, fanLeftAlone, isReturnToAuto, isStockKey } from '../../protocols/comfoair/commands.js';
import { changesProve } from '../../protocols/comfoair/proof.js';
import { changeOf, type VentilationChange } from '../capabilities/ventilation.js';
import type { DeviceContext } from '../context.js';
import { type Bridge, bridgeOf } from './bridge.js';
import { silence } from './topics.js';

/** The bridge sends each command twice, a second apart, and does nothing else meanwhile. */
const BUSY_MS = 1000;
/** Time for the bridge to get through `boost_end` and `manual`. A unit that is in manual mode already shows nothing. */
const MANUAL_SHOWS_WITHIN_MS = 2.5 * BUSY_MS;
const REST_IN_MANUAL_MS = 1100;
const RESETS = { supply: 'ventilation_supply_only_reset', extract: 'ventilation_extract_only_reset' };
const AGAIN = 'Run `espctl ventilation mode auto` again.';

type Outgoing = Pick<BridgeCommand, 'key' | 'payload'>;

/** What it takes to make the stock bridge do what a key says. */
function messagesFor(command: BridgeCommand): Outgoing[] {
  const plain = (...keys: string[]): Outgoing[] => keys.map((key) => ({ key, payload: '' }));
  const alone = fanLeftAlone(command.key);
  if (alone) return [...plain(RESETS[alone === 'supply' ? 'extract' : 'supply']), command];
  // The bridge's manual has this key, but its firmware does not.
  if (command.key === 'ventilation_balance') return plain(RESETS.supply, RESETS.extract);
  // After a level command the unit goes to auto only by way of manual mode.
  return isReturnToAuto(command) ? [...plain('boost_end', 'manual'), command] : [command];
}

export async function planCommand(
  context: DeviceContext,
  command: BridgeCommand,
  signal: AbortSignal,
): Promise<Action<VentilationChange>> {
  if (!isStockKey(command.key)) {
    throw new EspctlError('UNSUPPORTED', `The stock bridge has no command "${command.key}".`, {
      hint: 'The firmware profile "ventilation" has it.',
    });
  }
  const bridge = context.shared(bridgeOf);
  await bridge.connect(signal);
  const messages = messagesFor(command);
  return {
    sends: messages.map(({ key, payload }) => `publish ${bridge.topicOf(key)} ${payload}`.trimEnd()),
    async perform(signal) {
      if (isReturnToAuto(command)) return goToAuto(context, bridge, command, signal);
      context.need(signal, context.timeoutMs + (messages.length - 1) * BUSY_MS);
      const watch = new ProofWatch(bridge, command);
      for (const { key, payload } of messages) await bridge.publish(key, signal, payload);
      return watch.verdict(signal);
    },
  };
}

async function goToAuto(
  context: DeviceContext,
  bridge: Bridge,
  command: BridgeCommand,
  signal: AbortSignal,
): Promise<Report<VentilationChange>> {
  const heard = bridge.record();
  const isInManual = (): boolean => heard.operating_mode === 'unlimited_manual';
  const watch = await context.finish(signal, async (signal) => {
    context.allow(signal, context.timeoutMs + MANUAL_SHOWS_WITHIN_MS + REST_IN_MANUAL_MS);
    await bridge.publish('boost_end', signal);
    try {
      await bridge.publish('manual', signal);
      await within(MANUAL_SHOWS_WITHIN_MS, signal, (signal) => bridge.until(isInManual, signal));
      if (isInManual()) await sleep(REST_IN_MANUAL_MS, signal);
      // Only from here does `auto` count: the end of a boost can show it too, just before `manual` takes it away.
      const lastStep = new ProofWatch(bridge, command, heard);
      await bridge.publish(command.key, signal, command.payload);
      context.allow(signal, context.timeoutMs);
      return lastStep;
    } catch (thrown) {
      const { code, message } = toEspctlError(thrown);
      throw new EspctlError(code, `${message} The unit was left in manual mode.`, { hint: AGAIN, maybeApplied: true });
    }
  });

  const report = await watch.verdict(signal).catch((error: unknown) => {
    if (!hasCode(error, 'INTERRUPTED')) throw error;
    throw new EspctlError(error.code, `${error.message} The whole way back to auto was sent first.`);
  });
  if (report.outcome === 'confirmed' || !isInManual()) return report;
  throw new EspctlError('NOT_CONFIRMED', 'The unit did not go on to auto, and was left in manual mode.', {
    hint: AGAIN,
  });
}

/** Watches for the change that proves a command. Make it just before the command is published. */
class ProofWatch {
  readonly #bridge: Bridge;
  readonly #change: VentilationChange;
  readonly #isProven: () => boolean;
  readonly #isAlive: () => boolean;

  /** `earlier` is what was heard during the steps before, which shows only that the bridge lives. */
  constructor(bridge: Bridge, command: BridgeCommand, earlier = {}) {
    const before = bridge.memory.values;
    const changes = bridge.record();
    this.#bridge = bridge;
    this.#change = changeOf(command);
    this.#isProven = () => changesProve(command.effect, changes, before);
    this.#isAlive = () => Object.keys({ ...earlier, ...changes }).length > 0;
  }

  async verdict(signal: AbortSignal): Promise<Report<VentilationChange>> {
    try {
      await this.#bridge.until(this.#isProven, signal);
      return confirmed(this.#change);
    } catch (error) {
      if (!hasCode(error, 'TIMEOUT')) throw error;
      if (!this.#isAlive()) throw silence(this.#bridge.prefix);
      return sent(this.#change, 'The bridge is alive but showed no change. It reports none if it was so already.');
    }
  }
}
