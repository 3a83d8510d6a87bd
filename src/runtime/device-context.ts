import { type Device, type DeviceSecrets, isAdopted } from '../core/device.js';
import { EspctlError, messageOf } from '../core/errors.js';
import { keepSecret } from '../core/secrets.js';
import type { CapabilityName } from '../drivers/capabilities/index.js';
import type { DeviceContext, DeviceUpdate } from '../drivers/context.js';
import { capabilitiesOf, lacksOnlyAddress, lacksOnlyBroker, providerOf } from '../drivers/index.js';
import type { Broker } from '../protocols/mqtt/broker.js';
import { type BrokerConfig, formatBrokerUrl } from '../protocols/mqtt/url.js';
import { IdentityCheck } from './identity-check.js';
import { noteSeen } from './last-seen.js';
import { loadOnce } from './load-once.js';
import type { Session } from './session.js';
import { createTask, type Task } from './task.js';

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
  const lacks = (ending: string, hint: string): EspctlError =>
    new EspctlError('UNSUPPORTED', `${device.name} (${device.kind}) ${ending}.`, { hint });
  if (lacksOnlyAddress(device, capability)) {
    return lacks(`needs an address for "${capability}"`, 'Adopt it by its address: espctl adopt ADDRESS.');
  }
  if (lacksOnlyBroker(device, capability)) {
    const address = device.address ?? 'ADDRESS';
    return lacks(`needs a broker for "${capability}"`, `Give it one: espctl adopt ${address} --broker URL`);
  }
  if (capability === 'entities') {
    return lacks('has only entities that can be read', 'Switch it with `espctl output` or `espctl light`.');
  }
  const supported = capabilitiesOf(device);
  const hasEntities = supported.includes('entities') && ['config', 'commands', 'outputs'].includes(capability);
  const hint = `${hasEntities ? 'Use `espctl entity set`. ' : ''}The device supports: ${supported.join(', ') || 'nothing'}.`;
  return lacks(capability === 'config' ? 'has no settings' : `does not support "${capability}"`, hint);
}

function updated<T extends Device>(device: T, update: DeviceUpdate): T {
  return {
    ...device,
    ...update,
    routes: { ...device.routes, ...update.routes },
    facts: { ...device.facts, ...update.facts },
    preferences: { ...device.preferences, ...update.preferences },
  };
}

/** A device, with any secrets that the user gave for it in this run. */
export type Selected = Device & {
  givenSecrets?: DeviceSecrets;
  /** Set when a group selected it (`all`, a tag, a kind or a glob), and it was not also named. */
  inGroup?: boolean;
};

export interface DeviceContextOptions {
  /** The deadline when the user gave no `--timeout`. */
  timeoutMs?: number;
  /** `remember` changes only `context.device`, and never the registry. */
  readOnly?: boolean;
  /** Used in place of the stored secrets. */
  secrets?: DeviceSecrets;
  /** A broker with its login, used when it is the one that the device's route names. */
  broker?: BrokerConfig;
}

/** Creates a task on one device. */
export function createDeviceContext(
  session: Session,
  { givenSecrets, inGroup = false, ...selected }: Selected,
  options: DeviceContextOptions = {},
): DeviceContext & Task {
  const { store, brokers } = session;
  const task = createTask(session, selected.name, options.timeoutMs);
  const isStored = isAdopted(selected) && !options.readOnly;
  const shared = new Map<unknown, unknown>();
  let device = selected;
  let overrides = givenSecrets;
  let broker: Broker | undefined;
  let lose: (error: EspctlError) => void = () => {};
  const lost = new Promise<EspctlError>((resolve) => {
    lose = resolve;
  });

  const context: DeviceContext & Task = {
    ...task,
    lost,
    lose,
    isStored,
    inGroup,
    noteSeen() {
      if (isStored) noteSeen(session, device);
    },
    get device() {
      return device;
    },
    get secrets() {
      return {
        ...secretsFromEnvironment(session.env),
        ...(options.secrets ?? store.secretsOf(selected)),
        ...overrides,
      };
    },
    logIn(secrets) {
      overrides = { ...overrides, ...secrets };
      shared.clear();
    },
    get hasLostBroker() {
      return broker?.isOpen === false;
    },
    async broker(signal) {
      if (broker?.isOpen) return broker;
      const url = device.routes.mqtt?.broker;
      const isGiven = options.broker && formatBrokerUrl(options.broker) === url;
      broker = await brokers.connect((isGiven && options.broker) || brokers.require(url), signal);
      task.defer(broker.onLost(lose));
      return broker;
    },
    shared<T>(open: (context: DeviceContext, signal: AbortSignal) => T): T {
      if (!shared.has(open)) shared.set(open, open(context, task.lifetime()));
      return shared.get(open) as T;
    },
    has: (capability) => providerOf(device, capability) !== undefined,
    checkIdentity: ({ again = false } = {}) => identity.run(again, task.lifetime()),
    async use(capability) {
      const provider = providerOf(device, capability);
      if (!provider) throw unsupported(device, capability);
      // `mqtt` examines what the broker holds, whichever board is connected.
      if (capability !== 'mqtt' && !provider.defersIdentityCheck) await context.checkIdentity();
      return context.shared((await loadOnce(provider)).open);
    },
    reloadPreferences() {
      if (!isStored) return;
      store.refresh();
      const stored = store.registry.peek?.('id', selected.id) ?? store.devices.find('id', selected.id);
      if (stored) device = { ...device, preferences: stored.preferences };
    },
    remember(update) {
      const before = JSON.stringify(device);
      device = updated(device, update);
      if (!isStored || session.settings.dryRun || JSON.stringify(device) === before) return undefined;
      const saved = store
        .updateSoon(({ devices }) => {
          const stored = devices.find('id', selected.id);
          if (stored) devices.save(updated(stored, update));
        })
        .catch((error: unknown) => context.warn(`The device's record was not updated. ${messageOf(error)}`));
      task.defer(() => saved);
      return saved;
    },
  };
  const identity = new IdentityCheck(context);
  return context;
}
