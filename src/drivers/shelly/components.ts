import { asArray, asNumber, asObject, asString, type JsonObject } from '../../core/json.js';

/** The status and the config of every component, by keys such as `switch:0`. Gen1's are translated into this form. */
export interface Snapshot {
  status: JsonObject;
  config: JsonObject;
}

export interface Component {
  key: string;
  type: string;
  /** From 0. */
  id: number;
  /** What its owner has named it. */
  name: string | undefined;
  status: JsonObject;
  config: JsonObject;
}

export const LIGHT_TYPES = ['light', 'cct', 'rgb', 'rgbw', 'rgbcct'];

/** The numbered components, or only those of some types. */
export function componentsOf({ status, config }: Snapshot, types?: readonly string[]): Component[] {
  return Object.keys(status).flatMap((key) => {
    const [, type, id] = /^([a-z\d]+):(\d{1,4})$/.exec(key) ?? [];
    if (type === undefined || (types && !types.includes(type))) return [];
    const own = asObject(config[key]);
    const name = asString(own.name)?.trim() || undefined;
    return [{ key, type, id: Number(id), name, status: asObject(status[key]), config: own }];
  });
}

/** Such as `overpower`, after the protection has switched an output off. */
export const errorsOf = ({ status }: Component): string[] =>
  asArray(status.errors).filter((error) => typeof error === 'string');

/** Whether the device will switch this output or light by itself. */
export const hasTimer = ({ status }: Component): boolean => Boolean(asNumber(status.timer_duration));

/** A sleeper's clock drifts, and joining the network takes time. */
const SLEEP_MARGIN = 1.2;

/** What selects a device for a job without asking it. A change of profile changes them. */
export function factsOf(status: JsonObject): JsonObject {
  const has = (types: string[]): boolean => componentsOf({ status, config: {} }, types).length > 0;
  // A Bluetooth smoke sensor may be paired at any time.
  const hasSmokeSensors = has(['smoke']) || (status.bthome === undefined ? false : undefined);
  return { hasOutputs: has(['switch']), hasLights: has(LIGHT_TYPES), hasSmokeSensors };
}

/** How long a battery device may stay silent. Undefined for one that does not sleep. */
export function sleepsMsOf({ status, config }: Snapshot): number | undefined {
  const seconds = asNumber(asObject(status.sys).wakeup_period ?? asObject(asObject(config.sys).sleep).wakeup_period);
  return seconds && seconds > 0 ? Math.round(seconds * 1000 * SLEEP_MARGIN) : undefined;
}
