import { isDeepStrictEqual } from 'node:util';
import type { Device, DeviceSecrets, Identity } from '../../core/device.js';
import { EspctlError } from '../../core/errors.js';
import { parseMac } from '../../core/mac.js';
import { NO_DEADLINE } from '../../core/step.js';
import { adoptOptionsOf } from '../../drivers/adopt-options.js';
import type { DeviceContext } from '../../drivers/context.js';
import type { AdoptOptions, Recognition } from '../../drivers/driver.js';
import { driverOf } from '../../drivers/index.js';
import type { Broker } from '../../protocols/mqtt/broker.js';
import { type BrokerConfig, formatBrokerUrl, isSameBroker, parseBrokerUrl } from '../../protocols/mqtt/url.js';
import { createDeviceContext } from '../../runtime/device-context.js';
import { identify } from '../../runtime/identify.js';
import { addressLabel } from '../../runtime/select.js';
import type { Session } from '../../runtime/session.js';
import type { Task } from '../../runtime/task.js';
import { mergeIdentity } from '../adopt/registration.js';
import { type Declaration, type DeclaredBroker, defined, SECRET_NAMES } from './declaration.js';
import { addressOf } from './ledger.js';
import { ProbeTask } from './old-probe.js';

/** A device as it is right now. */
export interface Sight {
  identity: Identity;
  /** As the device told it just now. */
  version?: string;
  /** Set when the device itself could not be asked; it says why. */
  secondHand?: string;
}

/** A declared broker with its login. A password that the file's reference does not give may be stored here. */
export function loggedIn({ brokers, store }: Session, { config, password }: DeclaredBroker): BrokerConfig {
  return brokers.complete({ ...config, password: password?.value ?? store.brokerPassword(formatBrokerUrl(config)) });
}

/** The secrets that a declaration gives. */
export function declaredSecrets({ credentials }: Declaration): DeviceSecrets {
  const values = Object.fromEntries(SECRET_NAMES.map((name) => [name, credentials[name]?.value]));
  return defined({ username: credentials.username, ...values });
}

/** A link that needs nothing from the store and writes nothing to it. */
function visitContext(visit: Visit, device: Device): DeviceContext & Task {
  const context = createDeviceContext(visit.session, { ...device, id: '', givenSecrets: visit.secrets });
  const { declaredBroker } = visit;
  const { broker } = context;
  context.broker = async (signal) => {
    // The run shares this connection, whose password may be in the fleet file alone.
    if (declaredBroker && formatBrokerUrl(declaredBroker) === context.device.routes.mqtt?.broker) {
      await visit.session.brokers.connect(declaredBroker, signal);
    }
    return broker(signal);
  };
  return context;
}

/** The work on one declared device, whether it is adopted or not. */
export class Visit extends ProbeTask {
  readonly declaration: Declaration;
  /** The file's broker for this device, with espctl's login. */
  readonly declaredBroker: BrokerConfig | undefined;
  /** Once this is set, drivers see it in place of any other broker. */
  brokerToGive: BrokerConfig | undefined;

  constructor(session: Session, declaration: Declaration, known: Device | undefined) {
    const isKnownBoard = declaration.mac === undefined || declaration.mac === known?.mac;
    super(session, {
      label: declaration.name,
      address: declaration.address ?? (known && addressOf(known)),
      known,
      secrets: { ...(known && session.store.secretsOf(known)), ...declaredSecrets(declaration) },
      // With no kind, a slow device would be asked in every family's way.
      options: { ...declaration.options, kind: declaration.kind ?? (isKnownBoard ? known?.kind : undefined) },
    });
    this.declaration = declaration;
    this.declaredBroker = declaration.broker ? loggedIn(session, declaration.broker) : undefined;
  }

  override get brokerConfig(): BrokerConfig | undefined {
    if (this.declaration.broker === null && this.address && !this.known?.routes.mqtt) return undefined;
    return this.brokerToGive ?? this.declaredBroker ?? super.brokerConfig;
  }

  override broker(signal: AbortSignal): Promise<Broker> {
    const config = this.brokerConfig;
    return config ? this.session.brokers.connect(config, signal) : super.broker(signal);
  }

  /** Opens a link with a deadline of its own. What it would remember goes into `device`. */
  withLink<T>(
    device: Device,
    work: (context: DeviceContext & Task, signal: AbortSignal) => Promise<T>,
    signal: AbortSignal,
  ): Promise<T> {
    const context = visitContext(this, device);
    return this.step(signal, NO_DEADLINE, () => context.run((signal) => work(context, signal))).finally(() =>
      Object.assign(device, context.device, { id: device.id }),
    );
  }

  /** Asks the device, and throws when it is away or another board answers. */
  async look(signal: AbortSignal): Promise<Sight> {
    const { known, declaration } = this;
    const isEnough = known && this.#isAsRecorded(known) && !(await this.canEnrol(known));
    const sight = isEnough ? await this.#check({ ...known }, signal) : await this.#recognise(signal);
    this.allow(signal, this.timeoutMs);
    this.checkMac(sight.identity.mac, declaration.mac ?? known?.mac);
    return sight;
  }

  checkMac(found: string | null | undefined, expected: string | null | undefined): void {
    if (!found || !expected || found === expected) return;
    throw new EspctlError('WRONG_DEVICE', `The board that answers is ${found}, not ${this.label} (${expected}).`, {
      hint: 'Find its new address with `espctl discover`. If it was replaced, change its "mac" or see `espctl fleet restore --replace`.',
    });
  }

  /** Whether espctl can set its broker and topics, rather than only go by them. */
  async canEnrol({ kind }: Identity): Promise<boolean> {
    return this.address !== undefined && (await driverOf(kind).recogniser()).configureBroker !== undefined;
  }

  /** Whatever login the device has on its broker, espctl goes there with its own. */
  withOurLogin(identity: Identity): Identity {
    const { mqtt } = identity.routes;
    const ours = this.declaredBroker;
    if (!mqtt || !ours || !isSameBroker(parseBrokerUrl(mqtt.broker), ours)) return identity;
    return { ...identity, routes: { ...identity.routes, mqtt: { ...mqtt, broker: formatBrokerUrl(ours) } } };
  }

  #isAsRecorded(known: Device): boolean {
    const { kind = known.kind, mac = known.mac, options } = this.declaration;
    const recorded = adoptOptionsOf(known);
    const broker = known.routes.mqtt?.broker;
    return (
      kind === known.kind &&
      mac === known.mac &&
      (!this.address || addressLabel(this.address) === known.address) &&
      (!broker || !this.declaredBroker || formatBrokerUrl(this.declaredBroker) === broker) &&
      Object.entries(options).every(([name, value]) => isDeepStrictEqual(value, recorded[name as keyof AdoptOptions]))
    );
  }

  async #check(device: Device, signal: AbortSignal): Promise<Sight> {
    const vitals = await this.withLink(
      device,
      async (context, signal) => (await context.use('health')).check(signal),
      signal,
    );
    const version = vitals.firmware?.version ?? undefined;
    const firmware = { ...device.firmware, ...(version !== undefined && { version }) };
    return {
      identity: { ...device, mac: parseMac(vitals.mac) ?? device.mac, firmware },
      version,
      secondHand: vitals.secondHand ? 'The device cannot be asked, so this rests on its broker.' : undefined,
    };
  }

  async #recognise(signal: AbortSignal): Promise<Sight> {
    const { address, known, options } = this;
    const found = address
      ? await identify(address, this, signal, options.kind)
      : await this.#findOnBroker(options.kind ?? known?.kind, signal);
    let { identity } = found;
    const { onBroker } = await driverOf(identity.kind).recogniser();
    if (options.clientId && onBroker && !identity.routes.mqtt && !(await this.canEnrol(identity))) {
      identity = mergeIdentity((await onBroker(options.clientId, this, signal)).identity, identity);
    }
    const isSameBoard = !identity.mac || !known?.mac || identity.mac === known.mac;
    return {
      identity: mergeIdentity(isSameBoard ? known : undefined, identity),
      version: identity.firmware.version ?? undefined,
      secondHand: found.secondHand,
    };
  }

  async #findOnBroker(kind: string | undefined, signal: AbortSignal): Promise<Recognition> {
    const name = this.options.clientId ?? this.known?.routes.mqtt?.name;
    const found = kind && name && (await (await driverOf(kind).recogniser()).onBroker?.(name, this, signal));
    if (found) return found;
    throw new EspctlError('NO_DEVICE', 'Neither the file nor the registry says where it is.', {
      hint: 'Give it an "address", or a "kind" and its "clientId" on the broker.',
    });
  }
}
