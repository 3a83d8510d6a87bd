import { within } from '../../core/async.js';
import { formatDuration } from '../../core/duration.js';
import { EspctlError, hasCode } from '../../core/errors.js';
import { confirmed, type Plan, type Result, sent, unchanged } from '../../core/outcome.js';
import { Queue } from '../../core/queue.js';
import type { InputState, Inputs } from '../../drivers/capabilities/inputs.js';
import type { DeviceContext } from '../../drivers/context.js';
import { runJob } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import type { Task } from '../../runtime/task.js';
import { alarmsOn, distinctPorts, portsIn, portsText } from './ports.js';
import { checkPulseLength, type Pulse, type PulseRequest, planPulse, rememberChannel } from './pulse.js';
import type { Channel } from './wiring.js';

/** The ports that were pulsed, and how. */
export interface Signalled {
  ports: number[];
  channel?: Channel;
  pulseMs?: number;
}

const needsPort = (why: string): EspctlError => new EspctlError('USAGE', why, { hint: 'As in: --port 3' });

function sendsOf({ preparation, action }: Pulse): string[] {
  return [...(preparation?.sends ?? []), ...action.sends];
}

/** Sounds alarms. It is confirmed only when each one's input rises. */
export async function testAlarms(session: Session, request: PulseRequest): Promise<Result<Signalled>[]> {
  checkPulseLength(request.pulseMs);
  if (!request.ports) throw needsPort('Say which alarms to test.');
  const ports = distinctPorts(request.ports);
  return runJob(session, {
    capability: 'inputs',
    guard: `sound the alarm on ${portsText(ports)} of`,
    plan: (inputs, context, signal) => planTest(inputs, context, ports, request, signal),
  });
}

async function planTest(
  inputs: Inputs,
  context: DeviceContext & Task,
  ports: number[],
  request: PulseRequest,
  signal: AbortSignal,
): Promise<Plan<Signalled>> {
  const pulse = await planPulse(context, 'test', ports, request, signal);
  const news = await newsOf(inputs, signal);
  checkQuiet(portsIn(alarmsOn(await inputs.read(signal), ports), 'alarm'));
  const data = { ports, channel: pulse.channel, pulseMs: pulse.pulseMs };
  return {
    sends: sendsOf(pulse),
    preview: data,
    async perform(signal) {
      await pulse.preparation?.perform(signal);
      checkQuiet(ports.filter(activePorts(news?.drain() ?? [])));
      await pulse.action.perform(signal);
      if (news) await awaitAlarms(context, news, ports, signal);
      const report = news
        ? confirmed(data)
        : sent(data, 'Without a broker this firmware cannot report that the alarm sounded.');
      rememberChannel(context, pulse, report);
      return report;
    },
  };
}

/** What the inputs say from now on, or undefined where they have no way to say it. */
async function newsOf(inputs: Inputs, signal: AbortSignal): Promise<Queue<InputState> | undefined> {
  const news = new Queue<InputState>();
  try {
    await inputs.listen((input) => news.push(input), signal);
    return news;
  } catch (error) {
    if (hasCode(error, 'NO_BROKER')) return undefined;
    throw error;
  }
}

function activePorts(news: InputState[]): (port: number) => boolean {
  return (port) => news.findLast((input) => input.port === port)?.state === 'active';
}

function checkQuiet(inAlarm: number[]): void {
  if (inAlarm.length === 0) return;
  throw new EspctlError(
    'UNSAFE',
    `There is an alarm on ${portsText(inAlarm)} already, so a test would prove nothing.`,
    {
      hint: 'Find its cause first.',
      maybeApplied: false,
    },
  );
}

async function awaitAlarms(
  context: DeviceContext & Task,
  news: Queue<InputState>,
  ports: number[],
  signal: AbortSignal,
): Promise<void> {
  const silent = new Set(ports);
  context.allow(signal, 2 * context.timeoutMs);
  await within(context.timeoutMs, signal, async (signal) => {
    while (silent.size > 0) {
      const { port, state } = await news.shift(signal);
      if (state === 'active') silent.delete(port);
    }
  });
  if (silent.size === 0) return;
  const sounded = ports.filter((port) => !silent.has(port));
  const others = sounded.length > 0 ? ` It did on ${portsText(sounded)}.` : '';
  const message = `No alarm rose on ${portsText([...silent])} within ${formatDuration(context.timeoutMs)} of the pulse.`;
  throw new EspctlError('NOT_CONFIRMED', message + others, {
    hint: 'Check the alarm, its cable and --channel, or try a longer --pulse.',
  });
}

/** Hushes the named alarms, or else those that are known to sound. It is confirmed when the pulse was. */
export async function hushAlarms(session: Session, request: PulseRequest): Promise<Result<Signalled>[]> {
  checkPulseLength(request.pulseMs);
  return runJob(session, {
    capability: 'inputs',
    guard: request.ports ? `hush the alarm on ${portsText(request.ports)} of` : 'hush every alarm that sounds on',
    async plan(inputs, context, signal): Promise<Plan<Signalled>> {
      const ports = request.ports ? distinctPorts(request.ports) : await soundingPorts(inputs, signal);
      if (ports.length === 0) return unchanged({ ports });
      const pulse = await planPulse(context, 'hush', ports, request, signal);
      const data = { ports, channel: pulse.channel, pulseMs: pulse.pulseMs };
      return {
        sends: sendsOf(pulse),
        preview: data,
        async perform(signal) {
          await pulse.preparation?.perform(signal);
          const report = { ...(await pulse.action.perform(signal)), data };
          rememberChannel(context, pulse, report);
          return report;
        },
      };
    },
  });
}

async function soundingPorts(inputs: Inputs, signal: AbortSignal): Promise<number[]> {
  const alarms = alarmsOn(await inputs.read(signal), undefined);
  const ports = portsIn(alarms, 'alarm');
  if (ports.length > 0 || portsIn(alarms, 'unknown').length === 0) return ports;
  throw needsPort('It is not known which alarms sound, so say which to hush.');
}
