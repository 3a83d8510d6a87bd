import { type Address, httpUrlOf } from '../core/address.js';
import { oneAtATime } from '../core/async.js';
import type { Device, DeviceSecrets } from '../core/device.js';
import { EspctlError } from '../core/errors.js';
import type { AdoptOptions, ProbeContext } from '../drivers/driver.js';
import { HttpClient } from '../protocols/http/client.js';
import type { HttpReply } from '../protocols/http/reply.js';
import { type BrokerConfig, formatBrokerUrl } from '../protocols/mqtt/url.js';
import { secretsFromEnvironment } from './device-context.js';
import type { Session } from './session.js';
import { createTask, type Task } from './task.js';

export interface ProbeTarget {
  label: string;
  /** Left out for a name on the broker. */
  address?: Address;
  known?: Device;
  secrets?: DeviceSecrets;
  options?: AdoptOptions;
  /** Replaces the broker that the session would choose. Null stands for none. */
  broker?: BrokerConfig | null;
}

export interface ProbeTask extends ProbeContext, Task {
  readonly address: Address | undefined;
  /** Adds secrets that the user has just typed, and discards the replies that came without them. */
  logIn(secrets: DeviceSecrets): void;
}

/** Creates a task that examines an address or a name on the broker. */
export function createProbeContext(session: Session, target: ProbeTarget): ProbeTask {
  const { label, address, known, options = {}, broker } = target;
  const task = createTask(session, label);
  const replies = new Map<string, Promise<HttpReply>>();
  const inTurn = oneAtATime();
  // `--move` moves the device to the user's broker, so its own is not a candidate.
  const ownBroker = options.move ? undefined : known?.routes.mqtt?.broker;
  const brokerConfig = (): BrokerConfig | undefined =>
    broker === null ? undefined : (broker ?? session.brokers.choose(ownBroker));
  const secrets: DeviceSecrets = {
    ...(known && session.store.secretsOf(known)),
    ...secretsFromEnvironment(session.env),
    ...target.secrets,
    ...(address?.username !== undefined && { username: address.username }),
    ...(address?.password !== undefined && { password: address.password }),
  };
  let http: HttpClient | undefined;

  const request = (path: string, signal: AbortSignal): Promise<HttpReply> => {
    const url = address && httpUrlOf(address);
    if (url === undefined) throw new EspctlError('UNREACHABLE', `${task.label} is not a web address.`);
    http ??= new HttpClient(url, secrets);
    return http.request({ path, signal });
  };

  return {
    ...task,
    address,
    known,
    options,
    secrets,
    get label() {
      return task.label;
    },
    get brokerConfig() {
      return brokerConfig();
    },
    get brokerUrl() {
      const config = brokerConfig();
      return config && formatBrokerUrl(config);
    },
    broker: async (signal) => session.brokers.connect(broker ?? session.brokers.require(ownBroker), signal),
    get(path, signal) {
      const reply = replies.get(path) ?? inTurn(() => request(path, signal));
      replies.set(path, reply);
      return reply;
    },
    logIn(typed) {
      Object.assign(secrets, typed);
      replies.clear();
    },
  };
}
