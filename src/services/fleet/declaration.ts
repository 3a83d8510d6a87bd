import type { Address } from '../../core/address.js';
import type { AdoptedDevice } from '../../core/device.js';
import type { JsonObject } from '../../core/json.js';
import type { AdoptOptions } from '../../drivers/driver.js';
import type { BrokerConfig } from '../../protocols/mqtt/url.js';
import type { Source } from '../config/edits.js';
import type { References, Secret } from './references.js';

export const SECRET_NAMES = ['password', 'key', 'otaPassword'] as const;

export interface DeclaredBroker {
  /** With no password. */
  config: BrokerConfig;
  password?: Secret;
}

/** What a device can inherit from `defaults`. Whatever is left out stays as it is. */
export interface Shared {
  /** Null leaves the device's broker settings alone. */
  broker?: DeclaredBroker | null;
  /** Null is for a device that does not log in. Left out, it logs in as espctl does. */
  brokerLogin?: { username: string; password?: Secret } | null;
  options: AdoptOptions;
  credentials: { username?: string } & { [Name in (typeof SECRET_NAMES)[number]]?: Secret };
  firmware: { version?: string; source?: string };
  /** Each overrides those before it. */
  settings: Source[];
}

/** How one device should be, with its defaults filled in. */
export interface Declaration extends Shared {
  name: string;
  kind?: string;
  address?: Address;
  mac?: string;
  tags?: string[];
  preferences?: JsonObject;
  /** Settings that come from `defaults` alone are skipped for a device that has none. */
  hasOwnSettings?: boolean;
  references?: References;
  /** Set when it comes from a backup: the device's name in that file. */
  nameInBackup?: string;
  /** Set when it comes from a backup: the folder of the device's other files. */
  filesFolder?: string;
  /** The backup was made from another board. */
  isReplacement?: boolean;
  /** The record of a dead board, whose name this one takes. */
  replaces?: AdoptedDevice;
}

export interface Fleet {
  broker?: DeclaredBroker | null;
  devices: Declaration[];
  /** Proximity labels by MAC. */
  labels?: Record<string, string>;
}

export interface FleetOptions {
  /** Only compares. A difference is a finding, and needs none of the secrets or images that fixing it would. */
  isPlan?: boolean;
  /** Erases the settings that are not declared. */
  isExact?: boolean;
  /** Sends settings that the device's schema lacks, or that are out of its range. */
  force?: boolean;
  allowDowngrade?: boolean;
  /** Leaves the firmware alone, even where the device's remembered YAML file has changed. */
  keepsFirmware?: boolean;
}

export const NOTHING_DECLARED: Shared = { options: {}, credentials: {}, firmware: {}, settings: [] };

export function defined<T extends object>(object: T): T {
  return Object.fromEntries(Object.entries(object).filter(([, value]) => value !== undefined)) as T;
}

/** Overrides one level of a file with another. */
export function inherit(base: Shared, over: Shared): Shared {
  return {
    ...base,
    ...defined(over),
    options: { ...base.options, ...defined(over.options) },
    credentials: { ...base.credentials, ...defined(over.credentials) },
    firmware: { ...base.firmware, ...defined(over.firmware) },
    settings: [...base.settings, ...over.settings],
  };
}
