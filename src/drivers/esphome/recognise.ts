import { type Address, hostPort, httpUrlOf } from '../../core/address.js';
import { abortable, onAbort, sleep, within } from '../../core/async.js';
import type { Identity } from '../../core/device.js';
import { EspctlError, EXIT_CODES, hasCode, isUnreachable } from '../../core/errors.js';
import { asString } from '../../core/json.js';
import { API_PORT } from '../../protocols/esphome-api/connection.js';
import { HttpClient } from '../../protocols/http/client.js';
import type { Broker, Message } from '../../protocols/mqtt/broker.js';
import type { OnFound, ProbeContext, Recognition } from '../driver.js';
import { buildFactsOf } from './build-facts.js';
import { factsOf, firmwareOf } from './facts.js';
import { ASK_ALL_TOPIC, answerTopic, discoveredDeviceOf } from './mqtt/discovery.js';
import { NativeTransport } from './native/transport.js';

const KIND = 'esphome';
/** How long to wait for the native API before also trying the web server. */
const HEAD_START_MS = 300;

async function throughApi({ host, port }: Address, probe: ProbeContext, signal: AbortSignal): Promise<Recognition> {
  const api = { host, port: port ?? API_PORT };
  const transport = await NativeTransport.open(api, probe.secrets, probe, signal);
  const { webPort, name } = transport.info;
  const http = webPort === 0 ? undefined : { url: `http://${hostPort(host, webPort === 80 ? undefined : webPort)}` };
  const identity: Identity = {
    kind: KIND,
    address: hostPort(host, port),
    mac: transport.health.mac ?? null,
    firmware: transport.health.firmware,
    routes: { api, ...(http && { http }) },
    facts: {
      ...factsOf(await transport.entities(signal)),
      ...buildFactsOf(transport.info),
      boardId: transport.info.friendlyName || name,
    },
  };
  return { identity, title: name };
}

async function throughWeb(
  { host, port }: Address,
  origin: string,
  probe: ProbeContext,
  signal: AbortSignal,
  path = '',
): Promise<Recognition> {
  const url = origin + path;
  const { WebTransport } = await import('./web/transport.js');
  const transport = await WebTransport.open(new HttpClient(url, probe.secrets), probe, signal);
  const identity: Identity = {
    kind: KIND,
    address: hostPort(host, port) + path,
    mac: null,
    firmware: probe.known?.kind === KIND ? probe.known.firmware : firmwareOf(),
    routes: { http: { url } },
    facts: { ...factsOf(await transport.entities(signal)), boardId: transport.greeting.title },
  };
  return { identity, title: transport.greeting.title };
}

/** Returns undefined when nothing answered there, or something else did. */
async function unlessAbsent(attempt: Promise<Recognition>): Promise<Recognition | undefined> {
  try {
    return await attempt;
  } catch (error) {
    if (isUnreachable(error) || hasCode(error, 'NOT_RECOGNISED', 'BAD_REPLY')) return undefined;
    throw error;
  }
}

/** Prefers the native API, which alone reports the MAC. A silent port does not delay the other. */
export async function atAddress(
  address: Address,
  probe: ProbeContext,
  signal: AbortSignal,
): Promise<Recognition | undefined> {
  const url = httpUrlOf(address);
  if (url === undefined) return throughApi(address, probe, signal);
  const { path, ...root } = address;
  if (path !== undefined) {
    const behindProxy = await unlessAbsent(throughWeb(address, url, probe, signal, path));
    if (behindProxy) return behindProxy;
    // The URL may be that of a page on the device itself.
    const found = await atAddress(root, probe, signal);
    if (found) probe.warn(`There is no ESPHome node at ${url}${path}, so espctl uses ${found.title} at ${url}.`);
    return found;
  }
  if (address.scheme !== undefined) return unlessAbsent(throughWeb(address, url, probe, signal));

  const native = unlessAbsent(throughApi(address, probe, signal));
  const quick = await Promise.race([native, sleep(HEAD_START_MS, signal).catch(() => undefined)]);
  if (quick) return quick;
  const web = unlessAbsent(throughWeb(address, url, probe, signal));
  const first = await Promise.race([native.then((found) => found ?? web), web.then((found) => found ?? native)]).catch(
    async (error: unknown) => {
      // A login that only the web server asks for is not needed when the native API lets us in.
      const isLogin = error instanceof EspctlError && EXIT_CODES[error.code] === 4;
      return (isLogin && (await lateAnswer(native, address, probe, signal))) || Promise.reject(error);
    },
  );
  return (first && (await lateAnswer(native, address, probe, signal))) ?? first;
}

/** Waits briefly for the native API after the web server has answered. A given port serves only one of them. */
async function lateAnswer(
  native: Promise<Recognition | undefined>,
  { port }: Address,
  probe: ProbeContext,
  signal: AbortSignal,
): Promise<Recognition | undefined> {
  if (port !== undefined) return undefined;
  return within(probe.timeoutMs / 3, signal, (signal) => abortable(native, signal));
}

export async function onBroker(name: string, probe: ProbeContext, signal: AbortSignal): Promise<Recognition> {
  const { MqttTransport } = await import('./mqtt/transport.js');
  const broker = await probe.broker(signal);
  const given = (probe.options.topicPrefix ?? asString(probe.known?.facts.topicPrefix))?.replace(/\/+$/, '');
  const transport = await MqttTransport.open(broker, name, probe, signal, given || undefined);
  const entities = await transport.entities(signal);
  if (entities.length === 0) {
    probe.warn(
      `The broker has no entities of ${name}. If its YAML turns discovery off, give its topic_prefix with --topic-prefix.`,
    );
  }
  const identity: Identity = {
    kind: KIND,
    address: null,
    mac: transport.health.mac ?? null,
    firmware: transport.health.firmware ?? firmwareOf(),
    routes: { mqtt: { broker: broker.url, name } },
    facts: { ...factsOf(entities), ...(given !== undefined && { topicPrefix: given }) },
  };
  return { identity, title: name };
}

/** Only live answers count: the retained one of a node that is long gone stays on the broker. */
export async function discover(broker: Broker, found: OnFound, signal: AbortSignal): Promise<void> {
  const report = (message: Message): void => {
    const device = message.retain ? undefined : discoveredDeviceOf(message);
    if (device) found(device);
  };
  onAbort(signal, await broker.subscribe(answerTopic('+'), report, signal));
  await broker.publish(ASK_ALL_TOPIC, '', signal);
  await new Promise<void>((resolve) => onAbort(signal, resolve));
}
