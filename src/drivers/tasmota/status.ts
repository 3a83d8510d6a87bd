import type { Identity } from '../../core/device.js';
import { asArray, asNumber, asObject, asString, type Json, type JsonObject } from '../../core/json.js';
import { parseMac } from '../../core/mac.js';
import { compareVersions } from '../../core/version.js';
import type { NamedBroker } from '../device-broker.js';
import { field } from './reply.js';

/** The sections of `Status 0` by their keys, such as `StatusFWR`. */
export type Status = JsonObject;

/** The user name that a device sends until it is given one. */
const FACTORY_USER = 'DVES_USER';
/** The first option of each word of flags in `StatusLOG.SetOption`. The second entry has a byte for each option. */
const FIRST_OPTIONS = [0, 32, 50, 82, 114, 146];
const NUMERIC_OPTIONS = 18;

export const textIn = (section: Json | undefined, name: string): string | undefined => asString(field(section, name));

/** Reads `16.0.0(release-tasmota)`. For a few weeks, 10.1.0.4 and its successors were called 2022.01.1 and so on. */
export function parseVersion(text: string | undefined): { version?: string; variant?: string } {
  const [, number, variant] = /^(\d[\w.]{0,30}) ?(?:\((?:release-|[\da-f]{7}-)?([^)]{1,60})\))?/.exec(text ?? '') ?? [];
  return { version: number?.replace(/^2022\.01\.(\d)$/, (_, last) => `10.1.0.${Number(last) + 3}`), variant };
}

export const buildOf = ({ StatusFWR }: Status): ReturnType<typeof parseVersion> =>
  parseVersion(textIn(StatusFWR, 'Version'));

export function firmwareOf(status: Status): Identity['firmware'] {
  return { name: 'Tasmota', version: buildOf(status).version ?? null };
}

export function isAtLeast(status: Status, version: string): boolean {
  return ['same', 'newer'].includes(compareVersions(buildOf(status).version ?? '0', version));
}

/** Whether it runs a build that serves only to install the real one. */
export const isInterim = (status: Status): boolean => /minimal|safeboot/.test(buildOf(status).variant ?? '');

export const macOf = ({ StatusNET }: Status): string | undefined => parseMac(field(StatusNET, 'Mac'));

export function titleOf({ Status }: Status): string {
  const names = [textIn(Status, 'DeviceName'), asString([field(Status, 'FriendlyName')].flat()[0])];
  return names.find((name) => name && !/^(Tasmota|Sonoff)$/.test(name)) ?? textIn(Status, 'Topic') ?? 'tasmota';
}

export function uptimeOf({ StatusSTS }: Status): number | undefined {
  const [, days, hours, minutes, seconds] = /^(\d+)T(\d+):(\d+):(\d+)$/.exec(textIn(StatusSTS, 'Uptime') ?? '') ?? [];
  if (days === undefined) return undefined;
  return ((Number(days) * 24 + Number(hours)) * 60 + Number(minutes)) * 60 + Number(seconds);
}

/** In dBm. `RSSI` is a percentage, which covers -100 to -50 dBm and says nothing exact at either end. */
export function signalOf({ StatusSTS }: Status): number | undefined {
  const wifi = field(StatusSTS, 'Wifi') ?? field(StatusSTS, 'WLAN');
  const quality = asNumber(field(wifi, 'RSSI')) ?? 0;
  return asNumber(field(wifi, 'Signal')) ?? (quality > 0 && quality < 100 ? quality / 2 - 100 : undefined);
}

/** The value of each `SetOption`, by its number. */
export function optionsOf({ StatusLOG }: Status): Map<number, number> {
  const packed = field(StatusLOG, 'SetOption');
  const options = new Map<number, number>();
  for (const [at, entry] of (typeof packed === 'string' ? [packed] : asArray(packed)).entries()) {
    const [first, bytes] = [FIRST_OPTIONS[at], Buffer.from(asString(entry) ?? '', 'hex')];
    if (first === undefined || bytes.length !== (first === 32 ? NUMERIC_OPTIONS : 4)) continue;
    const values =
      first === 32 ? [...bytes] : Array.from({ length: 32 }, (_, bit) => (bytes.readUInt32BE() >>> bit) & 1);
    for (const [offset, value] of values.entries()) options.set(first + offset, value);
  }
  return options;
}

export interface BrokerSettings extends NamedBroker {
  username?: string;
  /** How often it has connected since it started. */
  connects?: number;
}

/** `broker` is left out when it has none, or MQTT is switched off. */
export function brokerOf({ StatusMQT }: Status): BrokerSettings {
  const user = textIn(StatusMQT, 'MqttUser');
  return {
    broker: textIn(StatusMQT, 'MqttHost') || undefined,
    port: asNumber(field(StatusMQT, 'MqttPort')) ?? 1883,
    username: user === FACTORY_USER ? undefined : user || undefined,
    connects: asNumber(asObject(StatusMQT).MqttCount),
  };
}
