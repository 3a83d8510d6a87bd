import { isDeepStrictEqual } from 'node:util';
import type { AdoptedDevice, Device, DeviceSecrets, Identity } from '../../core/device.js';
import { EspctlError } from '../../core/errors.js';
import { parseMac } from '../../core/mac.js';
import type { DeviceContext } from '../../drivers/context.js';
import type { AdoptOptions, Recognition } from '../../drivers/driver.js';
import { adoptOptionsOf, driverOf } from '../../drivers/index.js';
import { type BrokerConfig, formatBrokerUrl } from '../../protocols/mqtt/url.js';
import { createDeviceContext } from '../../runtime/device-context.js';
import { identify, identifyOnBroker } from '../../runtime/identify.js';
import { createProbeContext, type ProbeTask } from '../../runtime/probe-context.js';
import { addressLabel } from '../../runtime/select.js';
import type { Session } from '../../runtime/session.js';
import type { Task } from '../../runtime/task.js';
import { mergeIdentity } from '../adopt/registration.js';
import { type Declaration, type DeclaredBroker, defined, SECRET_NAMES } from './declaration.js';
import { addressOf } from './match.js';

/** One declared device, whether or not it is adopted. */
export interface Target {
  declaration: Declaration;
  known: AdoptedDevice | undefined;
  probe: ProbeTask;
  /** The file's broker for this device, with espctl's login. */
  broker: BrokerConfig | undefined;
}

export interface Inspection extends Recognition {
  /** The firmware version that the device has just reported, as opposed to the recorded one. */
  version?: string;
}

/** A declared broker with its login. If the file's reference has no password, a stored one is used. */
export function withLogin({ brokers, store }: Session, { config, password }: DeclaredBroker): BrokerConfig {
  return brokers.complete({ ...config, password: password?.value ?? store.brokerPassword(formatBrokerUrl(config)) });
}

export function declaredSecrets({ credentials }: Declaration): DeviceSecrets {
  const values = Object.fromEntries(SECRET_NAMES.map((name) => [name, credentials[name]?.value]));
  return defined({ username: credentials.username, ...values });
}

export function createTarget(session: Session, declaration: Declaration, known: AdoptedDevice | undefined): Target {
  const isKnownBoard = declaration.mac === undefined || declaration.mac === known?.mac;
  const address = declaration.address ?? (known && addressOf(known));
  const broker = declaration.broker ? withLogin(session, declaration.broker) : undefined;
  const probe = createProbeContext(session, {
    label: declaration.name,
    address,
    known,
    secrets: { ...(known && session.store.secretsOf(known)), ...declaredSecrets(declaration) },
    // With no kind, a slow device would be probed by every driver.
    options: { ...declaration.options, kind: declaration.kind ?? (isKnownBoard ? known?.kind : undefined) },
    broker: declaration.broker === null && address && !known?.routes.mqtt ? null : broker,
  });
  return { declaration, known, probe, broker };
}

/** Runs `work` in a device context with its own deadline. What it learns goes into `record`, and is not stored. */
export async function withDevice<T>(
  { probe, broker }: Target,
  record: { device: Device },
  signal: AbortSignal,
  work: (context: DeviceContext & Task, signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const context = createDeviceContext(probe.session, record.device, { readOnly: true, secrets: probe.secrets, broker });
  try {
    return await context.run((signal) => work(context, signal), signal);
  } finally {
    record.device = context.device;
  }
}

export function checkMac(name: string, found: string | null | undefined, expected: string | null | undefined): void {
  if (!found || !expected || found === expected) return;
  throw new EspctlError('WRONG_DEVICE', `The board that answers is ${found}, not ${name} (${expected}).`, {
    hint: 'Find its new address with `espctl discover`. If it was replaced, change its "mac" or see `espctl fleet restore --replace`.',
  });
}

/** Whether espctl can change the device's broker and topics, rather than only use them. */
export async function canSetBroker({ probe }: Target, { kind }: Identity): Promise<boolean> {
  return probe.address !== undefined && (await driverOf(kind).recogniser()).configureBroker !== undefined;
}

/** Contacts the device. Throws if it is offline or another board answers. */
export async function inspect(target: Target, signal: AbortSignal): Promise<Inspection> {
  const { probe, declaration, known } = target;
  const found =
    known && isAsRecorded(target, known) && !(await canSetBroker(target, known))
      ? await checkHealth(target, known, signal)
      : await probe.step(signal, probe.timeoutMs, (signal) => recognise(target, signal));
  checkMac(probe.label, found.identity.mac, declaration.mac ?? known?.mac);
  return found;
}

function isAsRecorded({ declaration, probe: { address }, broker }: Target, known: Device): boolean {
  const { kind = known.kind, mac = known.mac, options } = declaration;
  const recorded = adoptOptionsOf(known);
  return (
    kind === known.kind &&
    mac === known.mac &&
    (!address || addressLabel(address) === known.address) &&
    (!known.routes.mqtt || !broker || formatBrokerUrl(broker) === known.routes.mqtt.broker) &&
    Object.entries(options).every(([name, value]) => isDeepStrictEqual(value, recorded[name as keyof AdoptOptions]))
  );
}

async function checkHealth(target: Target, known: Device, signal: AbortSignal): Promise<Inspection> {
  return withDevice(target, { device: known }, signal, async (context, signal) => {
    const health = await (await context.use('health')).check(signal);
    const { device } = context;
    const version = health.firmware?.version ?? undefined;
    const firmware = { ...device.firmware, ...(version !== undefined && { version }) };
    return {
      identity: { ...device, mac: parseMac(health.mac) ?? device.mac, firmware },
      title: device.name,
      version,
      secondHand: health.secondHand ? 'The device cannot be asked, so this rests on its broker.' : undefined,
    };
  });
}

async function recognise(target: Target, signal: AbortSignal): Promise<Inspection> {
  const { probe } = target;
  const { address, known, options } = probe;
  const found = await (address ? identify(address, probe, signal, options.kind) : findOnBroker(probe, signal));
  let { identity } = found;
  const { onBroker } = await driverOf(identity.kind).recogniser();
  if (options.clientId && onBroker && !identity.routes.mqtt && !(await canSetBroker(target, identity))) {
    identity = mergeIdentity(
      (await identifyOnBroker(options.clientId, probe, signal, identity.kind)).identity,
      identity,
    );
  }
  return { ...found, identity: mergeIdentity(known, identity), version: identity.firmware.version ?? undefined };
}

async function findOnBroker(probe: ProbeTask, signal: AbortSignal): Promise<Recognition> {
  const { kind = probe.known?.kind, clientId = probe.known?.routes.mqtt?.name } = probe.options;
  const isOnBroker = kind && clientId && (await driverOf(kind).recogniser()).onBroker;
  if (isOnBroker) return identifyOnBroker(clientId, probe, signal, kind);
  throw new EspctlError('NO_DEVICE', 'Neither the file nor the registry says where the device is.', {
    hint: 'Give it an "address", or a "kind" and its "clientId" on the broker.',
  });
}
