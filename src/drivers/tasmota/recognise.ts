import { type Address, hostPort, httpUrlOf } from '../../core/address.js';
import { within } from '../../core/async.js';
import type { Identity } from '../../core/device.js';
import { badInput, EspctlError, hasCode } from '../../core/errors.js';
import type { JsonObject } from '../../core/json.js';
import type { HttpReply } from '../../protocols/http/reply.js';
import type { Broker } from '../../protocols/mqtt/broker.js';
import { Inbox } from '../../protocols/mqtt/inbox.js';
import { isSameBroker, parseBrokerUrl } from '../../protocols/mqtt/url.js';
import { inboxOf } from '../context.js';
import { namesBroker } from '../device-broker.js';
import type { OnFound, ProbeContext, Recognition } from '../driver.js';
import { TasmotaClient } from './client.js';
import { answersOn, onlyAtAddress, withBroker } from './configure-broker.js';
import { factsOf } from './facts.js';
import { HttpTransport, REFERER_HINT } from './http-transport.js';
import { layoutFacts } from './layout.js';
import { announcementsOn, MqttTransport } from './mqtt-transport.js';
import { parseReply } from './reply.js';
import { brokerOf, firmwareOf, ipOf, isInterim, macOf, type Status, textIn, titleOf } from './status.js';
import { LWT_FILTERS, type Topics, topicsAround, topicsOf } from './topics.js';

export { configureBroker } from './configure-broker.js';

const KIND = 'tasmota';
/** How long a device that is connected may take to answer on a topic that may not be its own. */
const ANSWER_MS = 1500;

async function identityOf(client: TasmotaClient, status: Status, signal: AbortSignal): Promise<Identity> {
  const facts = isInterim(status)
    ? {}
    : { ...layoutFacts(status), words: await client.readWords(signal), hasSmokeSensors: false };
  return { kind: KIND, address: null, mac: macOf(status) ?? null, firmware: firmwareOf(status), routes: {}, facts };
}

/** `Status` is unknown to a minimal build. A reply that lacks later sections is still Tasmota's. */
function isTasmota(reply: JsonObject | undefined): reply is JsonObject {
  return reply?.Command === 'Unknown' || textIn(reply?.Status, 'Topic') !== undefined;
}

/** A device that takes no commands over HTTP still shows its main page. */
async function refuseIfClosed(probe: ProbeContext, hint: string, signal: AbortSignal): Promise<undefined> {
  const page = await probe.get('/', signal);
  if (!page.header('server')?.startsWith('Tasmota') && !page.body.includes('by Theo Arends')) return undefined;
  throw new EspctlError('REFUSED', 'The device runs Tasmota, but takes no commands over HTTP.', { hint });
}

export async function atAddress(
  address: Address,
  probe: ProbeContext,
  signal: AbortSignal,
): Promise<Recognition | undefined> {
  const url = httpUrlOf(address);
  if (url === undefined) return undefined;
  const transport = new HttpTransport(url, probe.secrets);
  let reply: HttpReply;
  try {
    reply = await transport.requestCommand('Status 0', signal);
  } catch (error) {
    if (hasCode(error, 'CONNECTION_LOST')) return refuseIfClosed(probe, REFERER_HINT, signal);
    throw error;
  }
  if (reply.status !== 200) return undefined;
  const first = parseReply(reply.body);
  if (!first) return refuseIfClosed(probe, 'Send WebServer 2 through its broker or a cable.', signal);
  if (!isTasmota(first)) return undefined;

  const client = new TasmotaClient(transport);
  const status = await client.inspect(signal, first);
  const place = { address: hostPort(address.host, address.port), routes: { http: { url } } };
  const identity = { ...(await identityOf(client, status, signal)), ...place };
  return { identity: await withItsBroker(identity, client, status, probe, signal), title: titleOf(status) };
}

/** Adds espctl's broker as a route if the device is on it, which it may know by another name. */
async function withItsBroker(
  identity: Identity,
  client: TasmotaClient,
  status: Status,
  probe: ProbeContext,
  signal: AbortSignal,
): Promise<Identity> {
  const { brokerConfig, brokerUrl, options } = probe;
  const theirs = brokerOf(status);
  if (isInterim(status) || options.noBroker || !brokerConfig || !brokerUrl || !theirs.broker) return identity;
  const topics = await client.topics(status, signal);
  if (!topics) return identity;
  const isOnOurs =
    (await namesBroker(theirs, brokerConfig, new URL(identity.routes.http?.url ?? '').hostname)) ||
    (theirs.port === brokerConfig.port &&
      theirs.connects !== 0 &&
      (await answersOn(probe, topics, identity.mac, ANSWER_MS, signal)));
  return isOnOurs ? withBroker(identity, brokerUrl, status, topics) : identity;
}

/** Where a device with this Topic may listen, the likeliest first. Any FullTopic is possible. */
async function candidatesFor(topic: string, probe: ProbeContext, signal: AbortSignal): Promise<Topics[]> {
  const usual = topicsOf({ topic });
  if (!usual) throw badInput(`"${topic}" cannot be the Topic of a device.`, 'Leave out + and #.');
  const recorded = probe.known?.kind === KIND ? factsOf(probe.known).topics : undefined;
  const announced = (await announcementsOn(await probe.broker(signal), signal)).filter((one) => one.topic === topic);
  const wills =
    announced.length > 0 || recorded ? [] : await (await inboxOf(probe, LWT_FILTERS, signal)).stored(signal);
  const all = [
    ...(recorded ? [recorded] : []),
    ...announced.map(({ topics }) => topics),
    ...wills.filter((will) => `/${will.topic}`.includes(`/${topic}/`)).map((will) => topicsAround(will.topic)),
    usual,
  ];
  return [...new Map(all.map((topics) => [topics.cmnd, topics])).values()];
}

/** Why a device is silent, if it is sought at a broker or a Topic that it would first have to be moved to. */
function notMoved(topic: string, { known, options, brokerConfig, brokerUrl }: ProbeContext): EspctlError | undefined {
  const recorded = known?.routes.mqtt;
  const silent = `The device does not answer as "${topic}" on ${brokerUrl}`;
  const isNewBroker = recorded
    ? brokerConfig && !isSameBroker(parseBrokerUrl(recorded.broker), brokerConfig)
    : options.move;
  if (isNewBroker)
    return onlyAtAddress(`${silent}, and espctl does not move it through a broker.`, `--broker ${brokerUrl} --move`);
  if (!recorded || recorded.name === topic) return undefined;
  return onlyAtAddress(`${silent}, and espctl does not change its Topic through a broker.`, `--client-id ${topic}`);
}

export async function onBroker(topic: string, probe: ProbeContext, signal: AbortSignal): Promise<Recognition> {
  const ask = async (topics: Topics): Promise<Recognition> => {
    const transport = new MqttTransport(probe, topics);
    const client = new TasmotaClient(transport);
    const status = await client.status(signal);
    // It still answers on its recorded topics when a fleet file gives it another.
    const refusal = textIn(status.Status, 'Topic') !== topic && notMoved(topic, probe);
    if (refusal) throw refusal;
    const identity = await identityOf(client, status, signal);
    await transport.checkAlone(signal);
    return { identity: withBroker(identity, (await probe.broker(signal)).url, status, topics), title: titleOf(status) };
  };
  const attempts = (await candidatesFor(topic, probe, signal)).map(ask);
  // The first to answer decides, even with an error. If none does, they time out together.
  return Promise.race(attempts).catch((error: unknown) => {
    throw (hasCode(error, 'TIMEOUT') && notMoved(topic, probe)) || error;
  });
}

/** An announcement outlives its device, so it counts only beside a last will that says "online". */
export async function discover(broker: Broker, found: OnFound, signal: AbortSignal): Promise<void> {
  const announced = await announcementsOn(broker, signal);
  const inbox = await Inbox.open(broker, LWT_FILTERS, signal);
  const asked = new Set<string>();

  const ask = async (topics: Topics): Promise<void> => {
    const transport = new MqttTransport({ broker: async () => broker, defer: () => () => {} }, topics);
    const client = new TasmotaClient(transport);
    const status = await within(ANSWER_MS, signal, (brief) => client.status(brief)).finally(() => transport.close());
    if (!status) return;
    const [brokerName, address] = [textIn(status.Status, 'Topic'), ipOf(status)];
    found({
      kind: KIND,
      title: titleOf(status),
      brokerName,
      address,
      mac: macOf(status),
      firmware: firmwareOf(status),
    });
  };

  try {
    await inbox.next(signal, ({ topic, payload }) => {
      const [only, ...others] = announced.filter(({ topics }) => topic === `${topics.tele}LWT`);
      if (payload.toString() !== (only?.online ?? 'Online') || asked.has(topic)) return undefined;
      asked.add(topic);
      if (only && others.length === 0) {
        const { title, topic: brokerName, ip: address, mac, version = null } = only;
        found({ kind: KIND, title, brokerName, address, mac, firmware: { name: 'Tasmota', version } });
      } else {
        // Other programs use such a last will too, so one that does not answer is no failure.
        ask(only?.topics ?? topicsAround(topic)).catch(() => {});
      }
      return undefined;
    });
  } finally {
    inbox.close();
  }
}
