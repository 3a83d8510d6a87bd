import { sleep, within } from '../../core/async.js';
import { EspctlError, hasCode, toEspctlError } from '../../core/errors.js';
import { type Action, confirmed, hazard, type Report, sent } from '../../core/outcome.js';
import { changeOf, type VentilationChange } from '../capabilities/ventilation.js';
import {
  type BridgeCommand,
  fanLeftAlone,
  isReturnToAuto,
  ventilationHazard,
} from '../capabilities/ventilation-commands.js';
import type { DeviceContext } from '../context.js';
import { type Bridge, bridgeOf } from './bridge.js';
import { changesProve } from './proof.js';
import { silence } from './topics.js';

/** The bridge sends each command twice, a second apart, and does nothing else meanwhile. */
const BUSY_MS = 1000;
/** Time for the bridge to get through `boost_end` and `manual`. A unit that is in manual mode already shows nothing. */
const MANUAL_SHOWS_WITHIN_MS = 2.5 * BUSY_MS;
const REST_IN_MANUAL_MS = 1100;
const RESETS = { supply: 'ventilation_supply_only_reset', extract: 'ventilation_extract_only_reset' };
const AGAIN = 'Run `espctl ventilation mode auto` again.';

/** The keys that only the firmware profile `ventilation` has. */
const NOT_STOCK = /^(away|boost|bypass_(de)?activate|passive_temperature|humidity_\w+)$/;

export const isStockKey = (key: string): boolean => !NOT_STOCK.test(key);

type Confirm = (signal: AbortSignal) => Promise<Report<VentilationChange>>;
type Outgoing = Pick<BridgeCommand, 'key' | 'payload'>;

/** Returns the messages that make the stock bridge carry out a command. */
function messagesFor(command: BridgeCommand): Outgoing[] {
  const plain = (...keys: string[]): Outgoing[] => keys.map((key) => ({ key, payload: '' }));
  const alone = fanLeftAlone(command.key);
  if (alone) return [...plain(RESETS[alone === 'supply' ? 'extract' : 'supply']), command];
  // The bridge's manual has this key, but its firmware does not.
  if (command.key === 'ventilation_balance') return plain(RESETS.supply, RESETS.extract);
  // After a level command the unit goes to auto only through manual mode.
  return isReturnToAuto(command) ? [...plain('boost_end', 'manual'), command] : [command];
}

export async function planCommand(
  context: DeviceContext,
  command: BridgeCommand,
  signal: AbortSignal,
): Promise<Action<VentilationChange>> {
  if (command.key === 'boost') {
    throw new EspctlError('UNSUPPORTED', 'The stock bridge can boost only for 10, 20, 30 or 60 minutes.', {
      hint: 'Use `espctl ventilation boost` with one of these. The firmware profile "ventilation" takes any length.',
    });
  }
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
    effects: hazard(ventilationHazard(command.key)),
    perform(signal) {
      if (isReturnToAuto(command)) return goToAuto(context, bridge, command, signal);
      return context.step(
        signal,
        context.timeoutFor(context.timeoutMs + (messages.length - 1) * BUSY_MS),
        async (signal) => {
          const confirm = watchForEffect(bridge, command);
          for (const { key, payload } of messages) await bridge.publish(key, signal, payload);
          return confirm(signal);
        },
      );
    },
  };
}

async function goToAuto(
  context: DeviceContext,
  bridge: Bridge,
  command: BridgeCommand,
  signal: AbortSignal,
): Promise<Report<VentilationChange>> {
  const seen = bridge.record();
  const isInManual = (): boolean => seen.operating_mode === 'unlimited_manual';
  const sendAll = async (signal: AbortSignal): Promise<Confirm> => {
    await bridge.publish('boost_end', signal);
    try {
      await bridge.publish('manual', signal);
      await within(MANUAL_SHOWS_WITHIN_MS, signal, (signal) => bridge.until(isInManual, signal));
      if (isInManual()) await sleep(REST_IN_MANUAL_MS, signal);
      // Only from here does `auto` count: the end of a boost can show it too, just before `manual` takes it away.
      const confirm = watchForEffect(bridge, command, seen);
      await bridge.publish(command.key, signal, command.payload);
      return confirm;
    } catch (thrown) {
      const { code, message } = toEspctlError(thrown);
      throw new EspctlError(code, `${message} The unit was left in manual mode.`, { hint: AGAIN, maybeApplied: true });
    }
  };

  const confirm = await context.finish(signal, sendAll, context.timeoutMs + MANUAL_SHOWS_WITHIN_MS + REST_IN_MANUAL_MS);
  const report = await confirm(signal).catch((error: unknown) => {
    if (!hasCode(error, 'INTERRUPTED')) throw error;
    throw new EspctlError(error.code, `${error.message} All commands for auto mode were sent first.`);
  });
  if (report.outcome === 'confirmed' || !isInManual()) return report;
  throw new EspctlError('NOT_CONFIRMED', 'The unit did not switch to auto, and was left in manual mode.', {
    hint: AGAIN,
  });
}

/** Call it just before the command is published. `earlier` values show only that the bridge is alive. */
function watchForEffect(bridge: Bridge, command: BridgeCommand, earlier = {}): Confirm {
  const before = bridge.memory.values;
  const changes = bridge.record();
  const change = changeOf(command);
  return async (signal) => {
    try {
      await bridge.until(() => changesProve(command.effect, changes, before), signal);
      return confirmed(change);
    } catch (error) {
      if (!hasCode(error, 'TIMEOUT')) throw error;
      if (Object.keys({ ...earlier, ...changes }).length === 0) throw silence(bridge.prefix);
      return sent(change, 'The bridge is alive but showed no change. The unit may already have been in that state.');
    }
  };
}
