import { Flags, type Interfaces } from '@oclif/core';
import { badInput } from '../core/errors.js';
import { parseMac } from '../core/mac.js';
import { parseZone } from '../core/proximity/signal.js';
import type { Source } from '../services/proximity/heard.js';
import { forFlag, parsedFlag, readFlags } from './flags.js';

export const TARGET_DESCRIPTION = 'A MAC in any usual spelling, a label, or an adopted device.';

/** A threshold in dBm. */
export const zoneFlag = parsedFlag(parseZone, 'ZONE');

function parseBssid(text: string): string {
  const mac = parseMac(text);
  if (mac) return mac;
  throw badInput(`"${text}" is not a MAC.`, "Give the access point's address, such as AA:BB:CC:DD:EE:FF.");
}

/** For every command that listens: on sensors, all of them by default, or to a capture. */
export const sourceFlags = {
  pcap: Flags.string({
    description: 'Read a radiotap capture (pcap or pcapng) in place of sensors; - for stdin.',
    helpValue: 'FILE',
    exclusive: ['device', 'exclude'],
  }),
  realtime: Flags.boolean({ description: 'Play the capture at its own pace.', dependsOn: ['pcap'] }),
  bssid: parsedFlag(
    parseBssid,
    'MAC',
  )({
    description: "Keep only the capture's frames on this access point's network.",
    dependsOn: ['pcap'],
  }),
  for: forFlag,
  ...readFlags,
};

export const kindFlag = Flags.string({
  description: 'Use the sensors of this kind. Stock closeby sensors are "approximate", and need not be adopted.',
  helpValue: 'KIND',
  exclusive: ['pcap', 'device', 'exclude'],
});

export function sourceFrom(flags: Interfaces.InferredFlags<typeof sourceFlags> & { kind?: string }): Source {
  const { pcap, realtime, bssid, kind, for: forMs } = flags;
  return { pcap, realtime, bssid, kind, forMs };
}
