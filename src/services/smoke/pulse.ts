import { formatDuration } from '../../core/duration.js';
import { badInput, EspctlError } from '../../core/errors.js';
import { type Action, perform, type Report } from '../../core/outcome.js';
import type { OutputState } from '../../drivers/capabilities/outputs.js';
import {
  type AlarmOutputs,
  type Channel,
  channelOf,
  type Purpose,
  portsText,
  type Smoke,
} from '../../drivers/capabilities/smoke.js';
import type { DeviceContext } from '../../drivers/context.js';
import { enforceEffects } from '../../runtime/effects.js';
import type { Task } from '../../runtime/task.js';
import { askForChannel, storeChannel } from './wiring.js';

const DEFAULT_PULSE_MS = 3000;
const SHORTEST_PULSE_MS = 50;
const LONGEST_PULSE_MS = 600_000;

export interface PulseRequest {
  ports?: number[];
  /** The channel that is wired to TEST or HUSH. It is remembered if the command succeeds. */
  channel?: Channel;
  pulseMs?: number;
  /** Agrees to make the outputs timers, on firmware that needs that. */
  setTimer?: boolean;
}

/** The ports that were pulsed, and how. */
export interface Pulsed {
  ports: number[];
  channel?: Channel;
  pulseMs?: number;
}

interface Pulse {
  sends: string[];
  preview: Pulsed;
  /** Stores the timers that the pulse needs, if any. */
  prepare(signal: AbortSignal): Promise<unknown>;
  send(signal: AbortSignal): Promise<Report<Pulsed>>;
  /** Call it only on success, since the channel of a failed pulse may be the wrong one. */
  rememberChannel(report: Report<Pulsed>): Report<Pulsed>;
}

export function checkPulseLength(pulseMs: number | undefined): void {
  if (pulseMs === undefined || (pulseMs >= SHORTEST_PULSE_MS && pulseMs <= LONGEST_PULSE_MS)) return;
  const range = `${formatDuration(SHORTEST_PULSE_MS)} to ${formatDuration(LONGEST_PULSE_MS)}`;
  throw badInput(`A pulse of ${formatDuration(pulseMs)} is out of range.`, `Use ${range}.`);
}

/** Plans one pulse of the TEST or HUSH output of each port. */
export async function planPulse(
  context: DeviceContext & Task,
  { outputs }: Smoke,
  purpose: Purpose,
  { ports, setTimer, ...request }: PulseRequest & { ports: number[] },
  signal: AbortSignal,
): Promise<Pulse> {
  if (context.has('outputs')) await context.checkIdentity();
  if (!outputs) throw new EspctlError('UNSUPPORTED', `${context.device.name} has no outputs for smoke alarms.`);
  const missing = ports.filter((port) => port > outputs.portCount);
  if (missing.length > 0)
    throw badInput(`There is no ${portsText(missing)}.`, `The ports are 1 to ${outputs.portCount}.`);

  const channel =
    request.channel ?? channelOf(context.device, purpose) ?? (await askForChannel(context, purpose, signal));
  const states: OutputState[] = [];
  for (const port of ports) states.push(await outputs.read(port, channel, signal));
  const timersMs = states.flatMap(({ timerSeconds }) =>
    outputs.makeTimers && timerSeconds ? timerSeconds * 1000 : [],
  );
  const pulseMs = request.pulseMs ?? Math.min(DEFAULT_PULSE_MS, ...timersMs);
  const action = await outputs.pulse(states, pulseMs);
  const timers = await planTimers(context, outputs, states, pulseMs, setTimer, signal);
  const data = { ports, channel, pulseMs };
  return {
    sends: [...(timers?.sends ?? []), ...action.sends],
    preview: data,
    prepare: async (signal) => timers && perform(await enforceEffects(context, timers, signal), signal),
    send: async (signal) => ({ ...(await action.perform(signal)), data }),
    rememberChannel(report) {
      // --strict turns `sent` into a failure.
      if (report.outcome !== 'sent' || !context.session.settings.strict) storeChannel(context, purpose, channel);
      return report;
    },
  };
}

/** If espctl had to end a pulse itself, a lost connection would hold an alarm in test, or hushed, for good. */
async function planTimers(
  context: DeviceContext & Task,
  { makeTimers }: AlarmOutputs,
  outputs: OutputState[],
  pulseMs: number,
  isAgreed: boolean | undefined,
  signal: AbortSignal,
): Promise<Action<unknown> | undefined> {
  const seconds = Math.ceil(pulseMs / 1000);
  const tooShort = outputs.filter(({ timerSeconds = 0 }) => timerSeconds < seconds).map(({ index }) => index);
  if (!makeTimers || tooShort.length === 0) return undefined;
  const change = `output ${tooShort.join(', ')} a timer of ${seconds}s`;
  const offer = `${context.device.name} can end a pulse by itself only with a timer. Make ${change}?`;
  if (isAgreed || (await context.ask(signal, (prompter) => prompter.confirm(offer))))
    return makeTimers(tooShort, seconds, signal);
  throw new EspctlError('UNSAFE', 'This firmware can end a pulse by itself only with a timer that is long enough.', {
    hint: `Add --set-timer to make ${change}.`,
  });
}
