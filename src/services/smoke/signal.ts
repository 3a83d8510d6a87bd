import { within } from '../../core/async.js';
import { formatDuration } from '../../core/duration.js';
import { EspctlError, hasCode } from '../../core/errors.js';
import { confirmed, type Result, type Step, sent, unchanged } from '../../core/outcome.js';
import { Queue } from '../../core/queue.js';
import type { InputState, Inputs } from '../../drivers/capabilities/inputs.js';
import type { DeviceTask } from '../run/device-task.js';
import { runJob } from '../run/runner.js';
import type { Session } from '../session.js';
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
    plan: (inputs, link) => planTest(inputs, link, ports, request),
  });
}

async function planTest(
  inputs: Inputs,
  link: DeviceTask,
  ports: number[],
  request: PulseRequest,
): Promise<Step<Signalled>> {
  const pulse = await planPulse(link, 'test', ports, request);
  const news = await newsOf(inputs);
  checkQuiet(portsIn(alarmsOn(await inputs.read(), ports), 'alarm'));
  const data = { ports, channel: pulse.channel, pulseMs: pulse.pulseMs };
  return {
    sends: sendsOf(pulse),
    preview: data,
    async perform() {
      await pulse.preparation?.perform();
      checkQuiet(ports.filter(activePorts(news?.drain() ?? [])));
      await pulse.action.perform();
      if (news) await awaitAlarms(link, news, ports);
      const report = news
        ? confirmed(data)
        : sent(data, 'Without a broker this firmware cannot report that the alarm sounded.');
      rememberChannel(link, pulse, report);
      return report;
    },
  };
}

/** What the inputs say from now on, or undefined where they have no way to say it. */
async function newsOf(inputs: Inputs): Promise<Queue<InputState> | undefined> {
  const news = new Queue<InputState>();
  try {
    await inputs.listen((input) => news.push(input));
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

async function awaitAlarms(link: DeviceTask, news: Queue<InputState>, ports: number[]): Promise<void> {
  const silent = new Set(ports);
  link.allow(2 * link.timeoutMs);
  await within(link.timeoutMs, link.signal, async (signal) => {
    while (silent.size > 0) {
      const { port, state } = await news.shift(signal);
      if (state === 'active') silent.delete(port);
    }
  });
  if (silent.size === 0) return;
  const sounded = ports.filter((port) => !silent.has(port));
  const others = sounded.length > 0 ? ` It did on ${portsText(sounded)}.` : '';
  const message = `No alarm rose on ${portsText([...silent])} within ${formatDuration(link.timeoutMs)} of the pulse.`;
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
    async plan(inputs, link): Promise<Step<Signalled>> {
      const ports = request.ports ? distinctPorts(request.ports) : await soundingPorts(inputs);
      if (ports.length === 0) return unchanged({ ports });
      const pulse = await planPulse(link, 'hush', ports, request);
      const data = { ports, channel: pulse.channel, pulseMs: pulse.pulseMs };
      return {
        sends: sendsOf(pulse),
        preview: data,
        async perform() {
          await pulse.preparation?.perform();
          const report = { ...(await pulse.action.perform()), data };
          rememberChannel(link, pulse, report);
          return report;
        },
      };
    },
  });
}

async function soundingPorts(inputs: Inputs): Promise<number[]> {
  const alarms = alarmsOn(await inputs.read(), undefined);
  const ports = portsIn(alarms, 'alarm');
  if (ports.length > 0 || portsIn(alarms, 'unknown').length === 0) return ports;
  throw needsPort('It is not known which alarms sound, so say which to hush.');
}
