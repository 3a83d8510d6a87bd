import type { Identity } from '../../core/device.js';
import { asArray } from '../../core/json.js';

/** What the record of an OXRS device holds. The schemas are not stored: they change with the board's settings. */
export type OxrsFacts = {
  /** `/api`, or nothing on firmware from before 2022. */
  apiPrefix?: string;
  topicPrefix?: string;
  topicSuffix?: string;
  /** The top-level keys of the config schema and of the command schema, at adoption. */
  settings: string[];
  commands: string[];
};

export function factsOf(device: Identity): OxrsFacts {
  const { settings, commands } = device.facts;
  return { ...device.facts, settings: asArray(settings) as string[], commands: asArray(commands) as string[] };
}
