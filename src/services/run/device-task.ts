import type { Device, DeviceSecrets } from '../../core/device.js';
import { EspctlError, messageOf } from '../../core/errors.js';
import { keepSecret } from '../../core/secrecy.js';
import type { Capabilities, CapabilityName } from '../../drivers/capabilities/index.js';
import { capabilitiesOf, lacksOnlyAddress, lacksOnlyBroker, providerOf } from '../../drivers/index.js';
import type { DeviceUpdate, Link } from '../../drivers/link.js';
import type { Broker } from '../../protocols/mqtt/broker.js';
import type { Session } from '../session.js';
import { IdentityCheck } from './identity-check.js';
import { loadOnce } from './load-once.js';
import { Task } from './task.js';

/** Secrets from the environment, for a device that has none stored. */
export function secretsFromEnvironment(env: NodeJS.ProcessEnv): DeviceSecrets {
  return {
    ...(env.ESPCTL_USERNAME && { username: env.ESPCTL_USERNAME }),
    ...(env.ESPCTL_PASSWORD && { password: keepSecret(env.ESPCTL_PASSWORD) }),
    ...(env.ESPCTL_KEY && { key: keepSecret(env.ESPCTL_KEY) }),
    ...(env.ESPCTL_OTA_PASSWORD && { otaPassword: keepSecret(env.ESPCTL_OTA_PASSWORD) }),
  };
}

export function unsupported(device: Device, capability: CapabilityName): EspctlError {
  const lack = (condition: string, hint: string): EspctlError =>
    new EspctlError('UNSUPPORTED', `${device.name} (${device.kind}) does not offer "${capability}"${condition}.`, {
      hint,
    });
  if (lacksOnlyAddress(device, capability)) {
    return lack(' through the broker alone', 'Adopt it by its address: espctl adopt ADDRESS.');
  }
  if (lacksOnlyBroker(device, capability)) {
    return lack(' without a broker', `Give it one: espctl adopt ${device.address ?? 'ADDRESS'} --broker URL`);
  }
  return lack('', `It offers: ${capabilitiesOf(device).join(', ') || 'nothing'}.`);
}

function updated(device: Device, update: DeviceUpdate): Device {
  return {
    ...device,
    ...update,
    routes: { ...device.routes, ...update.routes },
    facts: { ...device.facts, ...update.facts },
    preferences: { ...device.preferences, ...update.preferences },
  };
}

/** A device with the secrets that go with it, where they are not in the store. */
export type Selected = Device & { givenSecrets?: DeviceSecrets };

/** A task on one device: the {@link Link} that its driver works through. */
export class DeviceTask extends Task implements Link {
  device: Device;
  /** Resolves when the device's events have stopped. */
  readonly lost: Promise<EspctlError>;
  lose: (error: EspctlError) => void = () => {};
  readonly #givenSecrets: DeviceSecrets | undefined;
  readonly #shared = new Map<unknown, unknown>();
  readonly #identity = new IdentityCheck(this);
  #broker: Broker | undefined;

  constructor(session: Session, { givenSecrets, ...device }: Selected, usualMs?: number) {
    super(session, device.name, usualMs);
    this.device = device;
    this.#givenSecrets = givenSecrets;
    this.lost = new Promise((resolve) => {
      this.lose = resolve;
    });
  }

  get secrets(): DeviceSecrets {
    const { env, store } = this.session;
    return { ...secretsFromEnvironment(env), ...store.secretsOf(this.device), ...this.#givenSecrets };
  }

  /** Whether the broker connection that this task used has closed. */
  get hasLostBroker(): boolean {
    return this.#broker?.isOpen === false;
  }

  async broker(): Promise<Broker> {
    if (this.#broker?.isOpen) return this.#broker;
    const { brokers } = this.session;
    this.#broker = await brokers.connect(brokers.require(this.device.routes.mqtt?.broker), this.signal);
    this.defer(this.#broker.onLost(this.lose));
    return this.#broker;
  }

  shared<T>(open: (link: Link) => T): T {
    if (!this.#shared.has(open)) this.#shared.set(open, open(this));
    return this.#shared.get(open) as T;
  }

  has(capability: CapabilityName): boolean {
    return providerOf(this.device, capability) !== undefined;
  }

  checkIdentity({ again = false } = {}): Promise<boolean> {
    return this.#identity.run(again);
  }

  async use<Name extends CapabilityName>(capability: Name): Promise<Capabilities[Name]> {
    const provider = providerOf(this.device, capability);
    if (!provider) throw unsupported(this.device, capability);
    // `mqtt` examines what the broker holds, whichever board is connected.
    if (capability !== 'mqtt' && !provider.defersIdentityCheck) await this.checkIdentity();
    return this.shared((await loadOnce(provider)).open);
  }

  remember(update: DeviceUpdate): void | Promise<void> {
    const before = JSON.stringify(this.device);
    this.device = updated(this.device, update);
    const { id } = this.device;
    if (id === '' || this.session.settings.dryRun || JSON.stringify(this.device) === before) return;
    const saved = this.session.store
      .mend(id, (device) => updated(device, update))
      .catch((error: unknown) => this.warn(`Its record was not updated. ${messageOf(error)}`));
    this.defer(() => saved);
    return saved;
  }
}
