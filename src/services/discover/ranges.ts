import { isIPv4 } from 'node:net';
import { badInput, EspctlError } from '../../core/errors.js';
import { LIMITS } from '../../core/limits.js';

const toNumber = (ip: string): number => ip.split('.').reduce((sum, part) => sum * 256 + Number(part), 0);
const toIp = (number: number): string => [24, 16, 8, 0].map((shift) => (number >>> shift) & 255).join('.');

function parseRange(text: string): { first: number; size: number } {
  const [, ip = '', bits = '32'] = /^([\d.]+)(?:\/(\d{1,2}))?$/.exec(text.trim()) ?? [];
  if (!isIPv4(ip) || Number(bits) > 32) {
    throw badInput(`"${text}" is not a range of addresses.`, 'Write an IPv4 network as 192.168.1.0/24.');
  }
  const size = 2 ** (32 - Number(bits));
  return { first: toNumber(ip) - (toNumber(ip) % size), size };
}

/** The hosts of some IPv4 networks, each once. Network and broadcast addresses are left out. */
export function hostsIn(ranges: readonly string[]): string[] {
  const tooMany = (): EspctlError =>
    new EspctlError('TOO_LARGE', `A scan is limited to ${LIMITS.scanAddresses} addresses.`, {
      hint: 'Scan at most a /16 at a time.',
    });
  const hosts = new Set<number>();
  for (const { first, size } of ranges.map(parseRange)) {
    if (size > LIMITS.scanAddresses) throw tooMany();
    const margin = size > 2 ? 1 : 0;
    for (let host = first + margin; host < first + size - margin; host++) hosts.add(host);
    if (hosts.size > LIMITS.scanAddresses) throw tooMany();
  }
  return [...hosts].map(toIp);
}
