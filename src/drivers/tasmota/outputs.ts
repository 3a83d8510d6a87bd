import { badInput, EspctlError } from '../../core/errors.js';
import { asArray, asNumber, asObject, asString, isObject, type Json } from '../../core/json.js';
import { type Action, confirmed, sent, unchanged } from '../../core/outcome.js';
import { findOutput, type OutputState, type Outputs } from '../capabilities/outputs.js';
import type { DeviceContext } from '../context.js';
import { clientOf } from './device.js';
import { factsOf } from './facts.js';
import { layoutOf, movingShutters, powerWordsIn, type Relay } from './layout.js';
import { field } from './reply.js';
import { optionsOf, type Status } from './status.js';

const INTERLOCK_OPTION = 14;
/** With this `PowerOnState`, `PulseTime` switches a relay back on instead of off. */
const INVERTED_PULSE = 5;
const SHORTEST_TIMER_MS = 50;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** `PulseTime` counts tenths of a second up to 111, and above that seconds plus 100. */
export function pulseSeconds(reply: Json | undefined): number | undefined {
  const setting = asNumber(isObject(reply) ? reply.Set : reply);
  return setting ? (setting > 111 ? setting - 100 : setting / 10) : undefined;
}

/** A single reading for several relays is their sum, which belongs to none of them. */
function wattsOf(status: Status, { index }: Relay): number | undefined {
  const power = field(field(status.StatusSNS, 'ENERGY'), 'Power');
  const readings = Array.isArray(power) ? power : [power];
  return readings.length === powerWordsIn(status.StatusSTS).size ? asNumber(readings[index - 1]) : undefined;
}

export function open(context: DeviceContext): Outputs {
  const client = context.shared(clientOf);
  /** What `TimedPower` is waiting to do, such as `Power1 0`. Undefined on a release that lacks it. */
  let timers: string[] | undefined;

  async function partnerOf(status: Status, { index }: Relay, signal: AbortSignal): Promise<number | undefined> {
    if (!optionsOf(status).get(INTERLOCK_OPTION)) return undefined;
    const groups = asString((await client.askIfKnown('Interlock', signal)).Groups)?.split(' ') ?? [];
    const group = groups.map((text) => text.split(',').map(Number)).find((members) => members.includes(index));
    return group?.find((member) => member !== index);
  }

  async function stateOf(status: Status, relay: Relay, signal: AbortSignal): Promise<OutputState> {
    const state = await client.powerIn(status.StatusSTS, relay.index, signal);
    if (!state) throw new EspctlError('BAD_REPLY', `The device reports POWER${relay.index} as neither on nor off.`);
    const isInverted = field(status.Status, 'PowerOnState') === INVERTED_PULSE;
    const timerSeconds = isInverted ? undefined : pulseSeconds(await client.read(`PulseTime${relay.index}`, signal));
    const [interlockIndex, watts] = [await partnerOf(status, relay, signal), wattsOf(status, relay)];
    return {
      ...relay,
      state,
      ...(timerSeconds ? { type: 'timer', timerSeconds } : { type: 'relay' }),
      ...(interlockIndex && { interlockIndex }),
      ...(watts !== undefined && { watts }),
    };
  }

  /** `isBrief` is for an output that may be off again before it can be read. */
  function switching(
    state: 'on' | 'off',
    before: OutputState,
    commands: string[],
    isBrief: boolean,
  ): Action<OutputState> {
    // The reading of the power is from before the change.
    const { watts: _, ...output } = before;
    const { index } = output;
    return {
      sends: commands.map((command) => client.describe(command)),
      async perform(signal) {
        for (const command of commands.slice(0, -1)) await client.post(command, signal);
        // An interlocked partner reports first.
        const reply = await client.write(commands.at(-1) ?? '', signal, (message) => powerWordsIn(message).has(index));
        const answered = await client.powerIn(reply, index, signal);
        const after = answered === state ? state : await client.powerIn(await client.state(signal), index, signal);
        if (after === state) return confirmed({ ...output, state });
        if (isBrief && !answered)
          return sent({ ...output, state: 'off' }, 'The pulse may be over; it was not reported.');
        throw new EspctlError(
          'NOT_CONFIRMED',
          `The device reports that output ${index} is still ${after ?? 'unknown'}.`,
          {
            hint: 'PowerLock and PowerOnState 4 block switching, and a rule can undo it.',
          },
        );
      },
    };
  }

  return {
    async list(signal) {
      const status = await client.status(signal);
      const outputs: OutputState[] = [];
      for (const relay of layoutOf(status).relays) outputs.push(await stateOf(status, relay, signal));
      return outputs;
    },

    async read(target, signal) {
      const status = await client.status(signal);
      const { relays, shutters } = layoutOf(status);
      const shutter = shutters.find(({ relays }) => relays.includes(Number(target)));
      if (shutter && !context.inGroup) {
        throw badInput(
          `Relay ${target} drives the motor of a shutter, so it is not an output.`,
          `Use: espctl entity set Shutter${shutter.index} open|close|stop`,
        );
      }
      const output = await stateOf(status, findOutput(relays, target), signal);
      const pending = await client.read('TimedPower', signal);
      timers = pending === undefined ? undefined : asArray(pending).map((one) => asString(asObject(one).Command) ?? '');
      return output;
    },

    set(state, before) {
      const { index, type } = before;
      const cancel = timers?.some((timer) => timer.startsWith(`Power${index} `)) ? [`TimedPower${index}`] : [];
      // Switching a running pulse on again restarts it.
      const isPulse = state === 'on' && type === 'timer';
      if (before.state === state && !isPulse && cancel.length === 0) return unchanged(before);
      return switching(state, before, [...cancel, `Power${index} ${Number(state === 'on')}`], isPulse);
    },

    setOnFor(durationMs, before) {
      const isCutShort = (before.timerSeconds ?? Number.POSITIVE_INFINITY) * 1000 < durationMs;
      if (!timers || isCutShort || durationMs < SHORTEST_TIMER_MS || durationMs > LONGEST_TIMER_MS) return undefined;
      return switching('on', before, [`TimedPower${before.index} ${Math.round(durationMs)}`], false);
    },

    async runningMotors(signal) {
      if (!factsOf(context.device).hasShutter) return [];
      return movingShutters(await client.inspect(signal)).flatMap(({ relays }) => relays);
    },
  };
}
