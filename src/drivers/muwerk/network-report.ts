import { isIP } from 'node:net';
import { asObject, asString, tryParseJson } from '../../core/json.js';
import { parseMac } from '../../core/mac.js';

/** Reads the MAC and IP address out of a `net/network` message. */
export function readNetworkReport(payload: string | Buffer): { mac?: string; ip?: string } {
  const report = asObject(tryParseJson(payload));
  const ip = asString(report.ip);
  return { mac: parseMac(report.mac), ip: ip !== undefined && isIP(ip) ? ip : undefined };
}
