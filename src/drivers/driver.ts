import { type Address, hostPort } from '../core/address.js';
import type { Device, DeviceSecrets, Identity } from '../core/device.js';
import type { Report } from '../core/outcome.js';
import type { TaskContext } from '../core/task-context.js';
import type { HttpReply } from '../protocols/http/reply.js';
import type { MdnsAnswer } from '../protocols/mdns/records.js';
import type { Broker } from '../protocols/mqtt/broker.js';
import type { BrokerConfig } from '../protocols/mqtt/url.js';
import type { SerialBus } from '../protocols/serial/bus.js';
import type { Capabilities, CapabilityName } from './capabilities/index.js';
import type { DeviceContext } from './context.js';
import type { Identification } from './identity.js';

/** A firmware family. Every command loads this declaration, so the code behind it loads on demand. */
export interface Driver {
  kind: string;
  /** Families are tried from the lowest number up. The first that recognises a device gets it. */
  priority: number;
  discovery?: Discovery;
  /** Each becomes a flag of `adopt`, a CSV column and a key of the fleet file. */
  options?: { [Name in keyof AdoptOptions]?: AdoptOption };
  /** Returns the options that would adopt this device again unchanged. The default is its name on the broker. */
  recordedOptions?(device: Identity): AdoptOptions;
  recogniser(): Promise<Recogniser>;
  /** The runner checks this before it opens a capability, so that no command reaches another board. */
  identity: Identification;
  capabilities: { [Name in CapabilityName]?: Provider<Capabilities[Name]> };
  /** Set when raw commands are keys and values, so that a malformed one is refused before any device is contacted. */
  hasKeyedCommands?: true;
  /** Set when `ota` has `planFromVendor`, so that a device with no remembered source is not skipped in a group. */
  hasVendorUpdates?: true;
  /** Its only top-level settings. Other keys, given for a group or in a fleet file's `defaults`, skip its devices. */
  settingGroups?: readonly string[];
  /** The family's message bus on a serial port, for `monitor`. */
  serialBus?(): Promise<SerialBus>;
  /** For `flash --data`: checks the family's settings files among `files`, and corrects them in place. */
  dataFiles?(): Promise<{
    prepare(files: Map<string, Buffer>, folder: string, warn: (text: string) => void): Promise<void>;
  }>;
}

export interface Discovery {
  /** Readers of mDNS answers, by service type (`_http._tcp.local`) or host name. */
  mdns?: Record<string, (answer: MdnsAnswer) => DiscoveredDevice | undefined>;
  /** The family's own URL schemes, with their default ports. An address with no port covers these and port 80. */
  schemes?: Record<string, number>;
  /** Further ports to scan. They become part of the device's address. */
  ports?: number[];
  /** For firmware that extends another: whether a device that the other family found by mDNS belongs to this one. */
  claims?(device: DiscoveredDevice): boolean;
}

/** The address of the web server that an mDNS answer announces. */
export const webAddressOf = ({ ip, port }: MdnsAnswer): string => hostPort(ip, port === 80 ? undefined : port);

export interface AdoptOption {
  description: string;
  /** The placeholder in help, such as `TOPIC`. */
  helpValue: string;
  /** The default is the option's name in kebab case. */
  flag?: string;
  multiple?: true;
  /** Keeps the option out of a fleet file's `defaults`. */
  perDevice?: true;
}

export interface Provider<Capability> {
  /** Whether a device has the capability, judged by its record alone. By default every device has it. */
  when?(device: Identity): boolean;
  /**
   * Delays the identity check until the first request through `httpOf`. Set it for a capability that must work
   * through the broker while the address is down. Any other connection to the address needs a check of its own.
   */
  defersIdentityCheck?: true;
  /**
   * For `events`: whether listening works while this battery device sleeps. It may never be awake to list its entities,
   * so each event then has `domain` in its `data`, and `deviceClass` if there is one.
   */
  worksAsleep?(device: Identity): boolean;
  /** With no `--device` and no terminal, a lone device that has the capability without this mark is chosen. */
  isSecondChoice?: true;
  load(): Promise<{ open(context: DeviceContext, signal: AbortSignal): Capability | Promise<Capability> }>;
}

export const hasBroker = ({ routes }: Identity): boolean => routes.mqtt !== undefined;
export const hasHttp = ({ routes }: Identity): boolean => routes.http !== undefined;

/**
 * Any firmware may be at an address, so every request here must be harmless on every family: `GET /reset` restarts a
 * WLED and erases a Shelly. Only what `configureBroker` plans may change a device.
 */
export interface Recogniser {
  /** Returns undefined for another family, and throws for a device of this family that it cannot read. */
  atAddress?(address: Address, probe: ProbeContext, signal: AbortSignal): Promise<Recognition | undefined>;
  /** Finds a device by its name on the broker, and throws when it does not answer. */
  onBroker?(name: string, probe: ProbeContext, signal: AbortSignal): Promise<Recognition | Redirect>;
  /** Subscribes to the family's topics and reports each device that appears, until the signal aborts. */
  discover?(broker: Broker, found: OnFound, signal: AbortSignal): Promise<void>;
  /** Plans what adoption must change on the device, if anything. */
  configureBroker?: ConfigureBroker;
}

/** The topics belong to a device of another family, which has this name on the broker. */
export type Redirect = { kind: string; name: string };

export type OnFound = (device: DiscoveredDevice) => void;

export interface Recognition {
  identity: Identity;
  /** The device's own name, which may be any text. */
  title: string;
  /** Why the device itself could not be asked, if that is so. */
  secondHand?: string;
}

export interface DiscoveredDevice {
  kind: string;
  title: string;
  /** The name to pass to `onBroker`. */
  brokerName?: string;
  address?: string;
  mac?: string;
  firmware?: Identity['firmware'];
}

/** An option that several families list. */
export const topicPrefix: AdoptOption = { description: 'the prefix of its topics', helpValue: 'TOPIC' };

/** The values of the adoption options. A family adds its own with `declare module`, next to its `options`. */
export interface AdoptOptions {
  kind?: string;
  move?: boolean;
  noBroker?: boolean;
  clientId?: string;
  topicPrefix?: string;
}

/** The context in which a driver recognises a device. */
export interface ProbeContext extends TaskContext {
  readonly options: AdoptOptions;
  /** From the user, or stored for the device at this address. Adoption stores their final values. */
  readonly secrets: DeviceSecrets;
  /** The record that has this address or name already, if any. */
  readonly known: Device | undefined;
  /** GETs a path from the address. Families share the replies, and one request runs at a time. */
  get(path: string, signal: AbortSignal): Promise<HttpReply>;
  /** The broker from `--broker`, the environment or `mqtt use`, without its password. */
  readonly brokerUrl: string | undefined;
  /** The same broker with its login. */
  readonly brokerConfig: BrokerConfig | undefined;
  /** Connects to that broker, or throws NO_BROKER. */
  broker(signal: AbortSignal): Promise<Broker>;
}

/** The MQTT settings that a device should have. */
export interface WantedMqtt {
  /** With the login that the device should use. Undefined when no broker is set. */
  broker: BrokerConfig | undefined;
  /** The URL to record for that broker, which has espctl's user name. */
  route: string | undefined;
  /** Replaces a broker or a login that the device already has. */
  move: boolean;
  /** The user asked for this broker with `--broker`, `--move` or a fleet file. Otherwise it is only espctl's usual one. */
  isRequested: boolean;
  options: AdoptOptions;
  /** Connects with the device's login, or throws NO_BROKER. */
  connect(signal: AbortSignal): Promise<Broker>;
}

/** What adoption should set up on the device. Whatever is left out stays as it is. */
export interface WantedSetup {
  /** For a device that has no password yet. */
  password?: string;
  mqtt?: WantedMqtt;
}

/** One difference between a device and its wanted setup, and the write that removes it. */
export interface SetupStep {
  subject: 'password' | 'broker';
  changes: { key: string; from?: string; to?: string }[];
  sends: string[];
  /** Reports `identity` as it is after the change. */
  perform(identity: Identity, signal: AbortSignal): Promise<Report<Identity>>;
}

/** Compares a device with its wanted setup, and changes nothing. */
export type ConfigureBroker = (
  identity: Identity,
  wanted: WantedSetup,
  probe: ProbeContext,
  signal: AbortSignal,
) => Promise<SetupStep[]>;
