import type { Device, DeviceSecrets } from '../core/device.js';
import { EspctlError, messageOf } from '../core/errors.js';
import { keepSecret } from '../core/secrets.js';
import type { CapabilityName } from '../drivers/capabilities/index.js';
import type { DeviceContext, DeviceUpdate } from '../drivers/context.js';
import { capabilitiesOf, lacksOnlyAddress, lacksOnlyBroker, providerOf } from '../drivers/index.js';
import type { Broker } from '../protocols/mqtt/broker.js';
import { IdentityCheck } from './identity-check.js';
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

/** A task on one device. `usualMs` is the deadline when the user gave no `--timeout`. */
export function createDeviceContext(
  session: Session,
  { givenSecrets, ...selected }: Selected,
  usualMs?: number,
): DeviceContext & Task {
  const task = createTask(session, selected.name, usualMs);
  const shared = new Map<unknown, unknown>();
  let broker: Broker | undefined;
  let lose: (error: EspctlError) => void = () => {};
  const lost = new Promise<EspctlError>((resolve) => {
    lose = resolve;
  });

  const context: DeviceContext & Task = {
    ...task,
    lost,
    lose,
    device: selected,
    get secrets() {
      return { ...secretsFromEnvironment(session.env), ...session.store.secretsOf(context.device), ...givenSecrets };
    },
    get hasLostBroker() {
      return broker?.isOpen === false;
    },
    async broker(signal) {
      if (broker?.isOpen) return broker;
      broker = await session.brokers.connect(session.brokers.require(context.device.routes.mqtt?.broker), signal);
      task.defer(broker.onLost(lose));
      return broker;
    },
    shared<T>(open: (context: DeviceContext, signal: AbortSignal) => T): T {
      if (!shared.has(open)) shared.set(open, open(context, task.lifetime()));
      return shared.get(open) as T;
    },
    has: (capability) => providerOf(context.device, capability) !== undefined,
    checkIdentity: ({ again = false } = {}) => identity.run(again, task.lifetime()),
    async use(capability) {
      const provider = providerOf(context.device, capability);
      if (!provider) throw unsupported(context.device, capability);
      // `mqtt` examines what the broker holds, whichever board is connected.
      if (capability !== 'mqtt' && !provider.defersIdentityCheck) await context.checkIdentity();
      return context.shared((await loadOnce(provider)).open);
    },
    remember(update) {
      const before = JSON.stringify(context.device);
      const device = updated(context.device, update);
      context.device = device;
      if (device.id === '' || session.settings.dryRun || JSON.stringify(device) === before) return undefined;
      const saved = session.store
        .mend(device.id, (stored) => updated(stored, update))
        .catch((error: unknown) => context.warn(`Its record was not updated. ${messageOf(error)}`));
      task.defer(() => saved);
      return saved;
    },
  };
  const identity = new IdentityCheck(context);
  return context;
}
