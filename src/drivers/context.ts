import { abortable } from '../core/async.js';
import type { Device, DeviceSecrets } from '../core/device.js';
import { EspctlError } from '../core/errors.js';
import type { TaskContext } from '../core/task-context.js';
import { HttpClient, type HttpRequest, type HttpStream } from '../protocols/http/client.js';
import type { Broker } from '../protocols/mqtt/broker.js';
import { Inbox } from '../protocols/mqtt/inbox.js';
import type { Capabilities, CapabilityName } from './capabilities/index.js';

export type DeviceUpdate = Partial<Pick<Device, 'address' | 'mac' | 'firmware' | 'routes' | 'facts' | 'preferences'>>;

/** One device, for the length of one task. */
export interface DeviceContext extends TaskContext {
  readonly device: Device;
  /** False for a device that is not adopted, and in a read-only context. */
  readonly isStored: boolean;
  /** Whether a group selected it (`all`, a tag, a kind or a glob), and it was not also named. */
  readonly inGroup: boolean;
  readonly secrets: DeviceSecrets;
  /** The run's connection to this device's broker. Throws NO_BROKER when there is none. */
  broker(signal: AbortSignal): Promise<Broker>;
  /** Calls `open` once for this context, so that its capabilities share one connection. `signal` lasts for the whole task. */
  shared<T>(open: (context: DeviceContext, signal: AbortSignal) => T): T;
  has(capability: CapabilityName): boolean;
  /**
   * Throws WRONG_DEVICE when another board answers, and returns false when nothing identifies the board. The board is
   * asked once for each context; pass `again` after a restart.
   */
  checkIdentity(options?: { again?: boolean }): Promise<boolean>;
  /** Checks the board's identity and opens a capability. Throws UNSUPPORTED when the device lacks it. */
  use<Name extends CapabilityName>(capability: Name): Promise<Capabilities[Name]>;
  /**
   * Updates the record. `facts`, `routes` and `preferences` are merged key by key. Stores nothing in a dry run,
   * or unless `isStored`. The task waits for the write, so only a clean-up needs to return the promise.
   */
  remember(update: DeviceUpdate): void | Promise<void>;
  /** Uses these secrets from here on, for firmware that has new ones. Shared connections are opened again. */
  logIn(secrets: DeviceSecrets): void;
  /** Notes that the device itself has just reported. The runner does so for every job that it answers. */
  noteSeen(): void;
  /** Reads the preferences again, since another run may have changed them. */
  reloadPreferences(): void;
  /** Reports that this device's events have stopped, so that a stream can say so and reconnect. */
  lose(error: EspctlError): void;
  /** Resolves with the error that was passed to `lose`. */
  readonly lost: Promise<EspctlError>;
  /** Whether the broker connection that this task used has closed. */
  readonly hasLostBroker: boolean;
}

class CheckedHttpClient extends HttpClient {
  readonly #context: DeviceContext;

  constructor(context: DeviceContext) {
    super(context.shared(uncheckedHttpOf).baseUrl);
    this.#context = context;
  }

  override async open(request: HttpRequest): Promise<HttpStream> {
    await abortable(this.#context.checkIdentity(), request.signal);
    return this.#context.shared(uncheckedHttpOf).open(request);
  }
}

/**
 * The device's web server. No request is sent until the board has been identified. Use it as `context.shared(httpOf)`.
 */
export const httpOf = (context: DeviceContext): HttpClient => new CheckedHttpClient(context);

/** The same server, for the request that identifies the board. One login challenge serves both clients. */
export function uncheckedHttpOf({ device, secrets }: DeviceContext): HttpClient {
  if (device.routes.http) return new HttpClient(device.routes.http.url, secrets);
  throw new EspctlError('UNSUPPORTED', `This needs HTTP, and ${device.name} has no web address.`, {
    hint: 'Adopt it by its address: espctl adopt ADDRESS.',
  });
}

/** Subscribes on the device's broker until the task is over. */
export async function inboxOf(
  context: TaskContext & Pick<DeviceContext, 'broker'>,
  filters: readonly string[],
  signal: AbortSignal,
): Promise<Inbox> {
  const inbox = await Inbox.open(await context.broker(signal), filters, signal);
  inbox.onClose(context.defer(() => inbox.close()));
  return inbox;
}
