import { within } from '../../core/async.js';
import { formatDuration } from '../../core/duration.js';
import { EspctlError, hasCode } from '../../core/errors.js';
import { confirmed, type Plan, type Result, sent, unchanged } from '../../core/outcome.js';
import { Queue } from '../../core/queue.js';
import { distinctSorted } from '../../core/ranges.js';
import { NO_DEADLINE } from '../../core/step.js';
import { type Alarm, portsText, type Smoke } from '../../drivers/capabilities/smoke.js';
import type { DeviceContext } from '../../drivers/context.js';
import { runJob } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import { alarmsOn, portsIn } from './ports.js';
import { checkPulseLength, type Pulsed, type PulseRequest, planPulse } from './pulse.js';

const needsPort = (why: string): EspctlError => new EspctlError('USAGE', why, { hint: 'As in: --port 3' });

/** Sounds alarms. It is confirmed only when each one's input becomes active. */
export async function testAlarms(session: Session, request: PulseRequest): Promise<Result<Pulsed>[]> {
  checkPulseLength(request.pulseMs);
  if (!request.ports) throw needsPort('Say which alarms to test.');
  const ports = distinctSorted(request.ports);
  return runJob(session, {
    capability: 'smoke',
    guard: `sound the alarm on ${portsText(ports)} of`,
    async plan(smoke, context, signal): Promise<Plan<Pulsed>> {
      const pulse = await planPulse(context, smoke, 'test', { ...request, ports }, signal);
      const changes = await queueChanges(smoke, signal);
      checkQuiet(portsIn(alarmsOn(await smoke.read(signal), ports), 'alarm'));
      return {
        ...pulse,
        async perform(signal) {
          await pulse.prepare(signal);
          const early = changes?.drain() ?? [];
          checkQuiet(ports.filter((port) => early.findLast((alarm) => alarm.port === port)?.state === 'alarm'));
          const { data } = await pulse.send(signal);
          const blind = 'Without a broker this firmware cannot report that the alarm sounded.';
          if (changes) await awaitAlarms(context, changes, ports, signal);
          return pulse.rememberChannel(changes ? confirmed(data) : sent(data, blind));
        },
      };
    },
  });
}

/** Queues what the inputs report from now on. Returns undefined where they have no way to report. */
async function queueChanges(smoke: Smoke, signal: AbortSignal): Promise<Queue<Alarm> | undefined> {
  const changes = new Queue<Alarm>();
  try {
    await smoke.listen((alarm) => changes.push(alarm), signal);
    return changes;
  } catch (error) {
    if (hasCode(error, 'NO_BROKER')) return undefined;
    throw error;
  }
}

function checkQuiet(inAlarm: number[]): void {
  if (inAlarm.length === 0) return;
  const message = `There is an alarm on ${portsText(inAlarm)} already, so a test would prove nothing.`;
  throw new EspctlError('UNSAFE', message, { hint: 'Find its cause first.', maybeApplied: false });
}

async function awaitAlarms(
  context: DeviceContext,
  changes: Queue<Alarm>,
  ports: number[],
  signal: AbortSignal,
): Promise<void> {
  const silent = new Set(ports);
  const untilAllSound = async (signal: AbortSignal): Promise<void> => {
    while (silent.size > 0) {
      const { port, state } = await changes.shift(signal);
      if (state === 'alarm') silent.delete(port);
    }
  };
  await context.step(signal, NO_DEADLINE, (signal) => within(context.timeoutMs, signal, untilAllSound));
  if (silent.size === 0) return;
  const sounded = ports.filter((port) => !silent.has(port));
  const others = sounded.length > 0 ? ` The alarm sounded on ${portsText(sounded)}.` : '';
  const message = `No alarm sounded on ${portsText([...silent])} within ${formatDuration(context.timeoutMs)} of the pulse.`;
  throw new EspctlError('NOT_CONFIRMED', message + others, {
    hint: 'Check the alarm, its cable and --channel, or try a longer --pulse.',
  });
}

/** Hushes the named alarms, or else those that are known to sound. It is confirmed when the pulse was. */
export async function hushAlarms(session: Session, request: PulseRequest): Promise<Result<Pulsed>[]> {
  checkPulseLength(request.pulseMs);
  return runJob(session, {
    capability: 'smoke',
    guard: request.ports ? `hush the alarm on ${portsText(request.ports)} of` : 'hush every alarm that sounds on',
    async plan(smoke, context, signal): Promise<Plan<Pulsed>> {
      const ports = request.ports ? distinctSorted(request.ports) : await soundingPorts(smoke, signal);
      if (ports.length === 0) return unchanged({ ports });
      const pulse = await planPulse(context, smoke, 'hush', { ...request, ports }, signal);
      return {
        ...pulse,
        async perform(signal) {
          await pulse.prepare(signal);
          return pulse.rememberChannel(await pulse.send(signal));
        },
      };
    },
  });
}

async function soundingPorts(smoke: Smoke, signal: AbortSignal): Promise<number[]> {
  const alarms = alarmsOn(await smoke.read(signal), undefined);
  const ports = portsIn(alarms, 'alarm');
  if (ports.length > 0 || portsIn(alarms, 'unknown').length === 0) return ports;
  throw needsPort('espctl cannot tell which alarms are sounding. Say which to hush.');
}
