import { formatDuration } from '../../core/duration.js';
import { badInput, EspctlError } from '../../core/errors.js';
import type { Action, Report } from '../../core/outcome.js';
import type { AlarmPorts, OutputState } from '../../drivers/capabilities/outputs.js';
import type { DeviceContext } from '../../drivers/context.js';
import type { Task } from '../../runtime/task.js';
import { portsText } from './ports.js';
import { type Channel, channelOf, outputIndex, type Signal, withChannel } from './wiring.js';

const DEFAULT_PULSE_MS = 3000;
const SHORTEST_PULSE_MS = 50;
const LONGEST_PULSE_MS = 600_000;

export interface PulseRequest {
  ports?: number[];
  /** The channel that is wired to this signal. It is remembered if the command succeeds. */
  channel?: Channel;
  pulseMs?: number;
  /** Agrees to make the outputs timers, on firmware that needs that. */
  setTimer?: boolean;
}

export interface Pulse {
  signal: Signal;
  channel: Channel;
  pulseMs: number;
  /** What must be changed on the device first. */
  preparation?: Action<unknown>;
  action: Action<OutputState[]>;
}

export function checkPulseLength(pulseMs: number | undefined): void {
  if (pulseMs === undefined || (pulseMs >= SHORTEST_PULSE_MS && pulseMs <= LONGEST_PULSE_MS)) return;
  const range = `${formatDuration(SHORTEST_PULSE_MS)} to ${formatDuration(LONGEST_PULSE_MS)}`;
  throw badInput(`A pulse of ${formatDuration(pulseMs)} is out of range.`, `Use ${range}.`);
}

/** Plans one pulse of the output that carries `signal` on each of `ports`. */
export async function planPulse(
  context: DeviceContext & Task,
  purpose: Signal,
  ports: number[],
  request: PulseRequest,
  signal: AbortSignal,
): Promise<Pulse> {
  const outputs = context.has('outputs') ? await context.use('outputs') : undefined;
  if (!outputs?.alarmPorts) {
    throw new EspctlError('UNSUPPORTED', `${context.device.name} has no outputs for smoke alarms.`);
  }
  const { alarmPorts } = outputs;
  const missing = ports.filter((port) => port > alarmPorts.count);
  if (missing.length > 0) {
    throw badInput(`There is no ${portsText(missing)}.`, `The ports are 1 to ${alarmPorts.count}.`);
  }

  const channel = await settleChannel(context, purpose, request.channel, signal);
  const states: OutputState[] = [];
  for (const port of ports) states.push(checkCanPulse(await outputs.read(outputIndex(port, channel), signal), port));
  const timersMs = alarmPorts.makeTimers
    ? states.flatMap(({ timerSeconds }) => (timerSeconds ? [timerSeconds * 1000] : []))
    : [];
  const pulseMs = request.pulseMs ?? Math.min(DEFAULT_PULSE_MS, ...timersMs);
  const action = await alarmPorts.pulse(states, pulseMs);
  const preparation = await planTimers(context, alarmPorts, states, pulseMs, request.setTimer, signal);
  return { signal: purpose, channel, pulseMs, preparation, action };
}

/** Nothing on a device says which channel is which, and a wrong guess would hush an alarm that was to be tested. */
async function settleChannel(
  context: DeviceContext & Task,
  purpose: Signal,
  given: Channel | undefined,
  signal: AbortSignal,
): Promise<Channel> {
  const question = `Which channel of a port on ${context.device.name} is wired to the alarm's ${purpose.toUpperCase()}?`;
  const choices = [
    { name: 'Channel 1 (pin 2 of the RJ45 plug)', value: 1 as const },
    { name: 'Channel 2 (pin 3 of the RJ45 plug)', value: 2 as const },
  ];
  const channel =
    given ??
    channelOf(context.device, purpose) ??
    (await context.ask(signal, (prompter) => prompter.choose(question, choices)));
  if (channel === undefined) {
    throw new EspctlError('USAGE', `It is not known which channel is wired to the alarm's ${purpose.toUpperCase()}.`, {
      hint: 'Add --channel 1 (pin 2 of the RJ45 plug) or --channel 2 (pin 3). It is remembered once it has worked.',
    });
  }
  return channel;
}

/** Stores the channel, unless `--strict` will fail the report. The channel of a failed pulse may be the wrong one. */
export function rememberChannel(
  context: DeviceContext & Task,
  { signal: purpose, channel }: Pulse,
  { outcome }: Report<unknown>,
): void {
  if (outcome === 'sent' && context.session.settings.strict) return;
  const other = purpose === 'test' ? 'hush' : 'test';
  if (channelOf(context.device, other) === channel) {
    context.warn(
      `Channel ${channel} was on record for ${other}, so \`smoke ${other}\` will ask for its channel again.`,
    );
  }
  context.remember({ preferences: withChannel(context.device, purpose, channel) });
}

function checkCanPulse(output: OutputState, port: number): OutputState {
  const { index, type, interlockIndex } = output;
  if (type !== 'motor' && interlockIndex === undefined) return output;
  const what = type === 'motor' ? 'is a motor' : `is interlocked with output ${interlockIndex}`;
  throw new EspctlError('UNSAFE', `Output ${index} on port ${port} ${what}, so it is not wired to an alarm.`, {
    hint: 'Check the port, or mend its entry under `outputs` with `espctl config edit`.',
  });
}

/** If espctl had to end a pulse itself, a lost link would hold an alarm in test, or hushed, for good. */
async function planTimers(
  context: DeviceContext & Task,
  alarmPorts: AlarmPorts,
  outputs: OutputState[],
  pulseMs: number,
  isAgreed: boolean | undefined,
  signal: AbortSignal,
): Promise<Action<unknown> | undefined> {
  const seconds = Math.ceil(pulseMs / 1000);
  const unfit = outputs.filter(({ timerSeconds = 0 }) => timerSeconds < seconds).map(({ index }) => index);
  if (!alarmPorts.makeTimers || unfit.length === 0) return undefined;
  const change = `output ${unfit.join(', ')} a timer of ${seconds}s`;
  const offer = `${context.device.name} can end a pulse by itself only with a timer. Make ${change}?`;
  if (isAgreed || (await context.ask(signal, (prompter) => prompter.confirm(offer))))
    return alarmPorts.makeTimers(unfit, seconds, signal);
  throw new EspctlError('UNSAFE', 'This firmware can end a pulse by itself only with a timer that is long enough.', {
    hint: `Add --set-timer to make ${change}.`,
  });
}
