import type { Address } from '../core/address.js';
import type { Device, DeviceSecrets, Identity } from '../core/device.js';
import type { Action } from '../core/outcome.js';
import type { TaskContext } from '../core/task-context.js';
import type { HttpReply } from '../protocols/http/reply.js';
import type { Broker } from '../protocols/mqtt/broker.js';
import type { BrokerConfig } from '../protocols/mqtt/url.js';
import type { Capabilities, CapabilityName } from './capabilities/index.js';
import type { DeviceContext } from './context.js';
import type { Identification } from './identity.js';

/** A firmware family. Its modules load on demand, so listing devices costs nothing. */
export interface Driver {
  kind: string;
  recogniser(): Promise<Recogniser>;
  /** The runner checks this before it opens a capability, so that no command reaches another board. */
  identity: Identification;
  capabilities: { [Name in CapabilityName]?: Provider<Capabilities[Name]> };
}

export interface Provider<Capability> {
  /** Whether this device has it, judged by its record alone. Left out, every device of the family has. */
  when?(device: Identity): boolean;
  /**
   * Puts the identity check off until the first request through `httpOf`. Set it for a capability that must work
   * through the broker while the address is down. Any other connection to the address needs a check of its own.
   */
  defersIdentityCheck?: true;
  load(): Promise<{ open(context: DeviceContext, signal: AbortSignal): Capability | Promise<Capability> }>;
}

/** How a family is found and joined. Only `enrol` may change a device. */
export interface Recogniser {
  /** Gives undefined for something else, and throws for a device of this family that it cannot read. */
  atAddress?(address: Address, probe: ProbeContext, signal: AbortSignal): Promise<Recognition | undefined>;
  /** Finds a device by its name on the broker, and throws when it does not answer. */
  onBroker?(name: string, probe: ProbeContext, signal: AbortSignal): Promise<Recognition>;
  /** Reports the family's devices on a broker as they show, until the signal aborts. */
  survey?(broker: Broker, found: (sighting: DiscoveredDevice) => void, signal: AbortSignal): Promise<void>;
  /** Plans what adoption must change on the device, if anything. The action gives the identity afterwards. */
  configureBroker?(identity: Identity, probe: ProbeContext, signal: AbortSignal): Promise<Action<Identity> | undefined>;
}

export interface Recognition {
  identity: Identity;
  /** What the device calls itself; any text. */
  title: string;
  /** Set when the device itself could not be asked; it says why. */
  secondHand?: string;
}

export interface DiscoveredDevice {
  kind: string;
  title: string;
  /** What `onBroker` takes. */
  brokerName?: string;
  address?: string;
  mac?: string;
  firmware?: Identity['firmware'];
}

/** The flags of `adopt` that drivers read. */
export interface AdoptOptions {
  kind?: string;
  move?: boolean;
  noBroker?: boolean;
  clientId?: string;
  topicPrefix?: string;
  topicSuffix?: string;
  domainToken?: string;
  outDomainToken?: string;
  lights?: string[];
}

/** What a driver has while it looks at something that is not recorded yet. */
export interface ProbeContext extends TaskContext {
  readonly options: AdoptOptions;
  /** Given now, or stored for this address. What is here at the end is stored. */
  readonly secrets: DeviceSecrets;
  /** The record that has this address or name already, if any. */
  readonly known: Device | undefined;
  /** GETs a path from the address. Families share the replies, and one request runs at a time. */
  get(path: string, signal: AbortSignal): Promise<HttpReply>;
  /** The broker from `--broker`, the environment or `mqtt use`, without its password. */
  readonly brokerUrl: string | undefined;
  /** The same with its login, for giving to the device. */
  readonly brokerConfig: BrokerConfig | undefined;
  /** Connects to that broker, or throws NO_BROKER. */
  broker(signal: AbortSignal): Promise<Broker>;
}
