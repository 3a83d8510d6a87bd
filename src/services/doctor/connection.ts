import { once } from 'node:events';
import { connect, isIP } from 'node:net';
import { type Address, hostPort, parseAddress } from '../../core/address.js';
import { abortable, explainTimeout } from '../../core/async.js';
import type { Routes } from '../../core/device.js';
import { EspctlError } from '../../core/errors.js';
import { listed } from '../../core/text.js';
import type { HealthStatus } from '../../drivers/capabilities/health.js';
import type { DeviceContext } from '../../drivers/context.js';
import { DEFAULT_PORTS } from '../../drivers/index.js';
import { lookup } from '../../protocols/lookup.js';
import { networkError } from '../../protocols/network.js';
import { createDeviceContext, type Selected } from '../../runtime/device-context.js';
import { recognise } from '../../runtime/resolve.js';
import type { Session } from '../../runtime/session.js';
import { createTask, type Task } from '../../runtime/task.js';
import { tryBroker } from './broker.js';
import { attempt, type Check, type CheckName, elapsedSince, failure, hasFailed, passed, skipped } from './check.js';
import { faultChecks } from './faults.js';

type Endpoint = { host: string; port: number };

const endpointOf = ({ host, port, scheme = 'http' }: Address): Endpoint => ({
  host,
  port: port ?? DEFAULT_PORTS[scheme] ?? 443,
});

const notTried = (check: CheckName): Check[] => [skipped(check, 'Not tried, since an earlier step failed.')];
const hasPassed = (checks: readonly Check[]): boolean => checks.some(({ status }) => status === 'ok');

/** Checks the connection to an adopted device. Each step has its own deadline. */
export async function checkDevice(session: Session, device: Selected): Promise<Check[]> {
  const { http, api } = device.routes;
  const endpoints = [...(api ? [api] : []), ...(http ? [endpointOf(parseAddress(http.url))] : [])];
  return checkRoutes(session, device, await checkEndpoints(session, endpoints));
}

/** The same for an address, where the API step is to recognise what is there. */
export async function checkAddress(session: Session, address: Address): Promise<{ checks: Check[]; found?: Selected }> {
  const schemes = address.port === undefined && !address.scheme ? Object.keys(DEFAULT_PORTS) : [address.scheme];
  const endpoints = schemes.map((scheme) => endpointOf({ ...address, scheme }));
  const tried = await checkEndpoints(session, endpoints);
  const isOpen = hasPassed(tried.filter(({ check }) => check === 'port'));
  // Of the ports that were guessed, one is enough.
  const reached = isOpen ? tried.filter(({ status }) => status === 'ok') : tried;
  let found: Selected | undefined;
  const identify = async (): Promise<Check[]> => {
    found = await recognise(session, { address });
    return [];
  };
  const unrecognised = isOpen ? await attempt('api', identify) : notTried('api');
  if (found) return { checks: await checkRoutes(session, found, reached), found };
  return {
    checks: [...reached, ...unrecognised, ...(['broker-link', 'round-trip', 'faults'] as const).flatMap(notTried)],
  };
}

/** The steps `name` and `port`. */
async function checkEndpoints(session: Session, endpoints: Endpoint[]): Promise<Check[]> {
  if (endpoints.length === 0) {
    return (['name', 'port'] as const).map((check) => skipped(check, 'The device is reached only through its broker.'));
  }
  const names: Check[] = [];
  for (const host of new Set(endpoints.map((endpoint) => endpoint.host))) {
    names.push(...(await attempt('name', () => resolveName(session, host))));
  }
  if (hasFailed(names)) return [...names, ...notTried('port')];
  const ports = await Promise.all(endpoints.map((endpoint) => attempt('port', () => checkPort(session, endpoint))));
  return [...names, ...ports.flat()];
}

function addressesOf(host: string): Promise<string[]> {
  return new Promise((resolve) =>
    lookup(host, { all: true }, (_error, found) =>
      resolve(Array.isArray(found) ? found.map((one) => one.address) : []),
    ),
  );
}

async function resolveName(session: Session, host: string): Promise<Check> {
  if (isIP(host)) return passed('name', `${host} is an IP address.`);
  const task = createTask(session, host);
  const found = await task.run((signal) => abortable(addressesOf(host), signal)).catch(() => []);
  session.signal.throwIfAborted();
  if (found.length > 0) return passed('name', `${host} is ${listed(found)}.`);
  const hint = host.endsWith('.local')
    ? 'A .local name needs mDNS on this machine, and a device on the same network. Try its IP address.'
    : 'Check its spelling and your DNS server, or find the device with `espctl discover`.';
  throw new EspctlError('UNREACHABLE', `The name ${host} cannot be looked up.`, { hint });
}

async function checkPort(session: Session, { host, port }: Endpoint): Promise<Check> {
  const peer = hostPort(host, port);
  const task = createTask(session, peer);
  const hint = 'Check that it is powered and on the network. If its address has changed, `espctl discover` finds it.';
  await task.run(async (signal) => {
    const socket = connect({ host, port, lookup }).on('error', () => {});
    task.defer(() => socket.destroy());
    const connected = once(socket, 'connect').catch((error: unknown) => Promise.reject(networkError(error, peer)));
    const silence = (): EspctlError => new EspctlError('TIMEOUT', `${peer} does not answer.`, { hint });
    await explainTimeout(abortable(connected, signal), silence);
  });
  return passed('port', `${peer} accepts connections.`);
}

/** The steps `api`, `broker-link`, `round-trip` and `faults`. The broker is a separate route, so it is always tried. */
async function checkRoutes(session: Session, device: Selected, reached: Check[]): Promise<Check[]> {
  const { mqtt, ...direct } = device.routes;
  const ports = reached.filter(({ check }) => check === 'port');
  const context = createDeviceContext(session, device);
  const isOnlyRoute = context.has('mqtt') && (await context.use('mqtt')).isOnlyRoute;
  const hasApi = !isOnlyRoute && (direct.http ?? direct.api) !== undefined;

  let answer: Answer | undefined;
  const askApi = async (): Promise<Check> => {
    answer = await ask(session, device, direct);
    const { name, version } = answer.health.firmware ?? {};
    return passed('api', `The device answers as ${[name ?? device.kind, version].filter(Boolean).join(' ')}.`);
  };
  let api = [skipped('api', 'The device receives its commands through its broker.')];
  if (hasApi) api = hasPassed(ports) ? await attempt('api', askApi) : notTried('api');

  const faults = (): Check[] => (answer ? faultChecks(answer.health) : notTried('faults'));
  if (!mqtt && !isOnlyRoute) {
    const trip = answer ? [passed('round-trip', `The device answered in ${answer.took}.`)] : notTried('round-trip');
    return [...reached, ...api, skipped('broker-link', 'No broker is recorded for the device.'), ...trip, ...faults()];
  }
  const brokerLink = await attempt('broker-link', () => checkBrokerLink(context, answer?.health));
  const askBroker = async (): Promise<Check> => {
    const overBroker = await ask(session, device, { mqtt });
    answer ??= overBroker;
    return overBroker.health.secondHand
      ? passed('round-trip', 'The broker reports the device as online. This firmware cannot be queried over MQTT.')
      : passed('round-trip', `The device answered through the broker in ${overBroker.took}.`);
  };
  const trip = hasFailed(brokerLink) ? notTried('round-trip') : await attempt('round-trip', askBroker);
  return [...reached, ...api, ...brokerLink, ...trip, ...faults()];
}

type Answer = { health: HealthStatus; took: string };

/** Reads the device's health over these routes only, without changing its record. */
async function ask(session: Session, device: Selected, routes: Routes): Promise<Answer> {
  const context = createDeviceContext(session, { ...device, routes }, { readOnly: true });
  const startedAt = performance.now();
  const health = await context.run(async (signal) => (await context.use('health')).check(signal));
  return { health, took: elapsedSince(startedAt) };
}

async function checkBrokerLink(context: DeviceContext & Task, health: HealthStatus | undefined): Promise<Check> {
  const { session, device } = context;
  const reached = await tryBroker(session, session.brokers.require(device.routes.mqtt?.broker));
  const readopt = `espctl adopt ${device.address}`;
  if (health?.broker === 'none') {
    return failure('broker-link', 'The device has lost its broker settings.', `Restore them with \`${readopt}\`.`);
  }
  if (health?.broker === 'disconnected') {
    const hint = `Its login may be wrong, or the broker out of its reach. \`${readopt} --move\` sets both again.`;
    return failure('broker-link', 'The broker answers espctl, but the device is not connected to it.', hint);
  }
  const canAsk = health !== undefined && context.has('mqtt');
  const topic = canAsk ? await context.run(async (signal) => (await context.use('mqtt')).movedTo?.(signal)) : undefined;
  if (topic === undefined) return passed('broker-link', reached);
  const message = `The device now reports on ${topic}, which is not the recorded topic.`;
  return failure('broker-link', message, `Update the record with \`${readopt}\`.`);
}
