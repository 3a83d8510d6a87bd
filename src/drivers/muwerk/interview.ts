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
const MOST_CANDIDATES = 48;
const STATISTICS_MS = 500;
/** How long an answer may take, beyond the time that the device needs to read the questions. */
const LEAST_PATIENCE_MS = 1000;
/** On a slow link silence would pass for "no such light", so a longer --timeout buys more. */
const PATIENCE_OF_TIMEOUT = 1 / 8;
const USUAL_MS = 20_000;

export interface Findings {
  mac?: string;
  ip?: string;
  lights: MuwerkLight[];
  takesLongMessages: boolean;
  hasDoctor: boolean;
}

/** Learns what a device is. No message lists its lights, so candidates are gathered and each one is asked. */
export async function interview(
  bus: Bus,
  probe: ProbeContext,
  known: MuwerkLight[],
  signal: AbortSignal,
): Promise<Findings> {
  probe.need(signal, USUAL_MS);
  probe.progress('looking for its lights');
  const retained = await bus.drain(signal);
  const heard = await askAboutItself(bus, probe, signal);
  const reply = (topic: string): string => heard.find((message) => message.topic === topic)?.text ?? '';
  const named = probe.options.lights ?? [];
  const candidates = [
    ...named.flatMap((name) => [led(name), { name, type: 'pca9685' } as const]),
    ...known,
    ...retained.flatMap(({ topic }) => lightOfTopic(topic) ?? []),
    ...(await announcedLights(bus, probe, signal)),
    ...lightTasks(reply('$SYS/stat')),
  ];
  const answering = await whichAnswer(bus, probe, candidates, signal);
  if (heard.length + answering.length === 0) {
    throw bus.silence(
      'Check its name and the broker. A build with a small MQTT buffer drops these replies: name a light with --light NAME.',
    );
  }
  const mute = named.filter((name) => !answering.some((light) => light.name === name));
  if (mute.length > 0) {
    const found = answering.length > 0 ? `These did: ${listed(answering.map(({ name }) => name))}.` : '';
    throw new EspctlError('TIMEOUT', `${bus.client} is there, but no light called ${listed(mute)} answered.`, {
      hint: `Names are case-sensitive. ${found}`.trim(),
    });
  }
  if (answering.length === 0) probe.warn('No light was found. If it has one, name it with --light NAME.');
  const isLong = ({ topic, text }: BusMessage): boolean =>
    Buffer.byteLength(`${bus.prefix}/${topic}${text}`) > SHORT_MESSAGE_BYTES.outbound;
  return {
    ...readNetworkReport(reply('net/network')),
    lights: await markNeoPixels(bus, probe, answering, signal),
    takesLongMessages: heard.some(isLong),
    hasDoctor: /\[\s*"doctor"/.test(reply('$SYS/stat')),
  };
}

const led = (name: string): MuwerkLight => ({ name, type: 'led' });

/** Sends commands, and gathers the live messages until `isComplete` or until the device has had time to answer. */
async function gather(
  bus: Bus,
  probe: ProbeContext,
  commands: BusCommand[],
  isComplete: (heard: BusMessage[]) => boolean,
  signal: AbortSignal,
  extraMs = 0,
): Promise<BusMessage[]> {
  const heard: BusMessage[] = [];
  if (commands.length === 0) return heard;
  await bus.drain(signal);
  await bus.send(signal, ...commands);
  // With an empty out token our own commands come back on the same topics.
  const hear = (message: BusMessage): true | undefined =>
    (!message.topic.endsWith('/get') && heard.push(message) > 0 && isComplete(heard)) || undefined;
  const patienceMs = Math.max(LEAST_PATIENCE_MS, probe.timeoutMs * PATIENCE_OF_TIMEOUT);
  await within(commands.length * MESSAGE_MS + extraMs + patienceMs, signal, (signal) => bus.next(signal, hear));
  return heard;
}

async function askAboutItself(bus: Bus, probe: ProbeContext, signal: AbortSignal): Promise<BusMessage[]> {
  const questions: BusCommand[] = [
    ['net/network/get', ''],
    ['$SYS/stat/get', String(STATISTICS_MS)],
  ];
  try {
    return await gather(bus, probe, questions, (heard) => heard.at(-1)?.topic === '$SYS/stat', signal, STATISTICS_MS);
  } finally {
    // The statistics repeat until they are stopped, so this goes out after Ctrl-C too.
    const stop = (): Promise<void> => bus.send(signal, ['$SYS/stat/get', '0']);
    await (signal.aborted ? probe.finish(signal, stop) : stop());
  }
}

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

async function whichAnswer(
  bus: Bus,
  probe: ProbeContext,
  candidates: MuwerkLight[],
  signal: AbortSignal,
): Promise<MuwerkLight[]> {
  const byTopic = new Map(candidates.map((light) => [lightTopic(light), light]));
  const asked = [...byTopic].filter(([topic]) => isTopic(topic)).slice(0, MOST_CANDIDATES);
  const answered = (heard: BusMessage[], last: string): MuwerkLight[] =>
    asked.filter(([topic]) => heard.some((message) => message.topic === `${topic}/${last}`)).map(([, light]) => light);
  const questions = asked.map(([topic]): BusCommand => [`${topic}/unitbrightness/get`, '']);
  const heard = await gather(
    bus,
    probe,
    questions,
    (soFar) => answered(soFar, 'state').length === asked.length,
    signal,
  );
  return answered(heard, 'unitbrightness').sort((one, other) => (one.name < other.name ? -1 : 1));
}

/** Only a NeoPixel strip answers `color/get`. A last question, which every light answers, marks the end. */
async function markNeoPixels(
  bus: Bus,
  probe: ProbeContext,
  lights: MuwerkLight[],
  signal: AbortSignal,
): Promise<MuwerkLight[]> {
  const unsure = lights.filter(({ type }) => type !== 'pca9685');
  const last = unsure.at(-1);
  if (!last) return lights;
  const questions = unsure.map((light): BusCommand => [`${lightTopic(light)}/color/get`, '']);
  const end = `${lightTopic(last)}/unitbrightness`;
  const heard = await gather(
    bus,
    probe,
    [...questions, [`${end}/get`, '']],
    (soFar) => soFar.at(-1)?.topic === end,
    signal,
  );
  return lights.map((light) =>
    heard.some(({ topic }) => topic === `${lightTopic(light)}/color`) ? { ...light, type: 'neopixel' } : light,
  );
}
