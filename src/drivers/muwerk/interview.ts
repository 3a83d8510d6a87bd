import { within } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { asArray, asObject, asString, tryParseJson } from '../../core/json.js';
import { listed } from '../../core/text.js';
import { isTopic } from '../../protocols/mqtt/topic.js';
import { inboxOf } from '../context.js';
import type { ProbeContext } from '../driver.js';
import { type Bus, type BusCommand, type BusMessage, MESSAGE_MS, SHORT_MESSAGE_BYTES } from './bus.js';
import { lightTopic, type MuwerkLight } from './facts.js';
import { readNetworkReport } from './network-report.js';

/** The periods of the tasks that may be lights, in microseconds. Switches share the first. */
const LIGHT_PERIOD = 50_000;
const PCA9685_PERIOD = 80_000;
const SYSTEM_TASKS = ['net', 'mqtt', 'ota', 'doctor', 'web', 'console'];
const MAX_CANDIDATES = 48;
const STATISTICS_MS = 500;
/** How long an answer may take, beyond the time that the device needs to read the questions. */
const MIN_WAIT_MS = 1000;
/** On a slow network a late answer would look like "no such light", so the wait grows with --timeout. */
const WAIT_PER_TIMEOUT = 1 / 8;
const USUAL_MS = 20_000;
const FIRST_QUERIES: BusCommand[] = [
  ['net/network/get', ''],
  ['$SYS/stat/get', String(STATISTICS_MS)],
];

export interface Findings {
  mac?: string;
  ip?: string;
  lights: MuwerkLight[];
  takesLongMessages: boolean;
  hasDoctor: boolean;
}

/** Sends commands, and collects the live messages until `isComplete` or until the device has had time to answer. */
type Gather = (
  commands: BusCommand[],
  isComplete: (replies: BusMessage[]) => boolean,
  extraMs?: number,
) => Promise<BusMessage[]>;

/** Finds out what a device has. No message lists its lights, so each candidate is queried. */
export function interview(bus: Bus, probe: ProbeContext, known: MuwerkLight[], signal: AbortSignal): Promise<Findings> {
  return probe.step(signal, probe.timeoutFor(USUAL_MS), (signal) => query(bus, probe, known, signal));
}

async function query(bus: Bus, probe: ProbeContext, known: MuwerkLight[], signal: AbortSignal): Promise<Findings> {
  const gather: Gather = async (commands, isComplete, extraMs = 0) => {
    const replies: BusMessage[] = [];
    if (commands.length === 0) return replies;
    await bus.drain(signal);
    await bus.send(signal, ...commands);
    // With an empty out token our own commands come back on the same topics.
    const collect = (message: BusMessage): true | undefined =>
      (!message.topic.endsWith('/get') && replies.push(message) > 0 && isComplete(replies)) || undefined;
    const waitMs = Math.max(MIN_WAIT_MS, probe.timeoutMs * WAIT_PER_TIMEOUT);
    await within(commands.length * MESSAGE_MS + extraMs + waitMs, signal, (signal) => bus.next(signal, collect));
    return replies;
  };
  // The statistics repeat until they are stopped, so this is sent after Ctrl-C too.
  const stopStatistics = (signal: AbortSignal): Promise<void> => bus.send(signal, ['$SYS/stat/get', '0']);

  probe.progress('looking for its lights');
  const retained = await bus.drain(signal);
  const replies = await gather(FIRST_QUERIES, (soFar) => soFar.at(-1)?.topic === '$SYS/stat', STATISTICS_MS).finally(
    () => (signal.aborted ? probe.finish(signal, stopStatistics) : stopStatistics(signal)),
  );
  const reply = (topic: string): string => replies.find((message) => message.topic === topic)?.text ?? '';
  const named = probe.options.lights ?? [];
  const candidates = [
    ...named.flatMap((name) => [led(name), { name, type: 'pca9685' } as const]),
    ...known,
    ...retained.flatMap(({ topic }) => lightOfTopic(topic) ?? []),
    ...(await announcedLights(bus, probe, signal)),
    ...lightTasks(reply('$SYS/stat')),
  ];
  const answering = await whichAnswer(candidates, gather);
  if (replies.length + answering.length === 0) {
    throw bus.silence(
      'Check its name and the broker. A build with a small MQTT buffer drops these replies: name a light with --light NAME.',
    );
  }
  const missing = named.filter((name) => !answering.some((light) => light.name === name));
  if (missing.length > 0) {
    const found = answering.length > 0 ? `These did: ${listed(answering.map(({ name }) => name))}.` : '';
    throw new EspctlError('TIMEOUT', `${bus.client} is there, but no light called ${listed(missing)} answered.`, {
      hint: `Names are case-sensitive. ${found}`.trim(),
    });
  }
  if (answering.length === 0) probe.warn('No light was found. If it has one, name it with --light NAME.');
  const isLong = ({ topic, text }: BusMessage): boolean =>
    Buffer.byteLength(`${bus.prefix}/${topic}${text}`) > SHORT_MESSAGE_BYTES.outbound;
  return {
    ...readNetworkReport(reply('net/network')),
    lights: await markNeoPixels(answering, gather),
    takesLongMessages: replies.some(isLong),
    hasDoctor: /\[\s*"doctor"/.test(reply('$SYS/stat')),
  };
}

const led = (name: string): MuwerkLight => ({ name, type: 'led' });

function lightOfTopic(topic: string): MuwerkLight | undefined {
  const [, name, channel] = /^(.+)\/light\/(\d+\/)?(?:state|unitbrightness)$/.exec(topic) ?? [];
  return name === undefined ? undefined : { name, type: channel ? 'pca9685' : 'led' };
}

/** The lights that the device has announced to Home Assistant. */
async function announcedLights(bus: Bus, probe: ProbeContext, signal: AbortSignal): Promise<MuwerkLight[]> {
  const inbox = await inboxOf(probe, ['homeassistant/light/+/config'], signal);
  return (await inbox.stored(signal).finally(() => inbox.close())).flatMap(({ payload }) => {
    const config = asObject(tryParseJson(payload));
    const topic = (asString(config.stat_t) ?? '').replace(/^~/, () => asString(config['~']) ?? '');
    return (topic.startsWith(`${bus.prefix}/`) && lightOfTopic(topic.slice(bus.prefix.length + 1))) || [];
  });
}

function lightTasks(statistics: string): MuwerkLight[] {
  return asArray(asObject(tryParseJson(statistics)).tdt).flatMap((row): MuwerkLight[] => {
    const [name, , period] = asArray(row);
    if (typeof name !== 'string' || SYSTEM_TASKS.includes(name)) return [];
    if (period === PCA9685_PERIOD) return [{ name, type: 'pca9685' }];
    return period === LIGHT_PERIOD ? [led(name)] : [];
  });
}

async function whichAnswer(candidates: MuwerkLight[], gather: Gather): Promise<MuwerkLight[]> {
  const byTopic = new Map(candidates.map((light) => [lightTopic(light), light]));
  const asked = [...byTopic].filter(([topic]) => isTopic(topic)).slice(0, MAX_CANDIDATES);
  const answered = (replies: BusMessage[], last: string): MuwerkLight[] =>
    asked
      .filter(([topic]) => replies.some((message) => message.topic === `${topic}/${last}`))
      .map(([, light]) => light);
  const questions = asked.map(([topic]): BusCommand => [`${topic}/unitbrightness/get`, '']);
  const replies = await gather(questions, (soFar) => answered(soFar, 'state').length === asked.length);
  return answered(replies, 'unitbrightness').sort((one, other) => (one.name < other.name ? -1 : 1));
}

/** Only a NeoPixel strip answers `color/get`. A last question, which every light answers, marks the end. */
async function markNeoPixels(lights: MuwerkLight[], gather: Gather): Promise<MuwerkLight[]> {
  const unsure = lights.filter(({ type }) => type !== 'pca9685');
  const last = unsure.at(-1);
  if (!last) return lights;
  const questions = unsure.map((light): BusCommand => [`${lightTopic(light)}/color/get`, '']);
  const end = `${lightTopic(last)}/unitbrightness`;
  const replies = await gather([...questions, [`${end}/get`, '']], (soFar) => soFar.at(-1)?.topic === end);
  return lights.map((light) =>
    replies.some(({ topic }) => topic === `${lightTopic(light)}/color`) ? { ...light, type: 'neopixel' } : light,
  );
}
