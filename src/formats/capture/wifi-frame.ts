import { plausibleRssi } from '../../core/proximity/signal.js';
import type { Packet } from './reader.js';

const RADIOTAP_FIXED_BYTES = 8;
const ANOTHER_PRESENCE_WORD = 0x80;
/** Size and alignment by presence bit: TSFT, flags, rate, channel, FHSS, signal. */
const RADIOTAP_FIELDS = [8, 1, 1, 4, 2, 1].map((size, bit) => ({ bit, size, alignment: bit === 3 ? 2 : size }));
const FLAGS_BIT = 1;
const SIGNAL_BIT = 5;
const BAD_CHECKSUM = 0x40;

const [MANAGEMENT, CONTROL, DATA] = [0, 1, 2];
const PROBE_REQUEST = 4;
/** Block ack request, block ack, PS-Poll and RTS. */
const CONTROL_WITH_TRANSMITTER = [8, 9, 10, 11];
const CONTROL_HEADER_BYTES = 16;
const HEADER_BYTES = 24;
const [TO_DS, FROM_DS] = [1, 2];
const GROUP_BIT = 2 ** 40;

/** Who sent an 802.11 frame to whom. Addresses are 48-bit numbers. */
export interface WifiFrame {
  transmitter: number;
  receiver: number;
  /** The access point of the network that it belongs to, if the header has it. */
  bssid: number | undefined;
  kind: 'probe' | 'management' | 'control' | 'data';
  /** The transmitter's signal in dBm. A frame that the capturing host sent itself has none. */
  rssi: number | undefined;
  /** On air, without the radiotap header. */
  bytes: number;
}

/** Returns undefined for a frame that is cut, damaged, or names no transmitter (ACK, CTS). */
export function parseWifiFrame({ bytes, originalLength }: Packet): WifiFrame | undefined {
  const radiotap = parseRadiotap(bytes);
  if (!radiotap) return undefined;
  const start = radiotap.length;
  const kind = kindOf(bytes, start);
  if (!kind) return undefined;
  const receiver = bytes.readUIntBE(start + 4, 6);
  let transmitter = bytes.readUIntBE(start + 10, 6);
  // 802.11ac sets the group bit of a control frame's transmitter to signal its bandwidth.
  if (kind === 'control' && isGroup(transmitter)) transmitter -= GROUP_BIT;
  if (transmitter === 0 || isGroup(transmitter)) return undefined;

  const direction = kind === 'data' ? bytes.readUInt8(start + 1) & (TO_DS | FROM_DS) : 0;
  let bssid: number | undefined;
  if (direction === TO_DS) bssid = receiver;
  else if (direction === FROM_DS) bssid = transmitter;
  else if (direction === 0 && kind !== 'control') bssid = bytes.readUIntBE(start + 16, 6);
  const length = Math.max(originalLength, bytes.length) - start;
  return { transmitter, receiver, bssid, kind, rssi: radiotap.rssi, bytes: length };
}

/** Whether an address is broadcast or multicast. */
export function isGroup(address: number): boolean {
  return Math.floor(address / GROUP_BIT) % 2 === 1;
}

function kindOf(bytes: Buffer, start: number): WifiFrame['kind'] | undefined {
  const available = bytes.length - start;
  if (available < CONTROL_HEADER_BYTES) return undefined;
  const control = bytes.readUInt8(start);
  const version = control & 3;
  const type = (control >> 2) & 3;
  const subtype = control >> 4;
  if (version !== 0) return undefined;
  if (type === CONTROL) return CONTROL_WITH_TRANSMITTER.includes(subtype) ? 'control' : undefined;
  if (available < HEADER_BYTES) return undefined;
  if (type === MANAGEMENT) return subtype === PROBE_REQUEST ? 'probe' : 'management';
  return type === DATA ? 'data' : undefined;
}

/** Reads as far as the first signal; later ones are per antenna. Returns undefined when the checksum was wrong. */
function parseRadiotap(bytes: Buffer): { length: number; rssi: number | undefined } | undefined {
  if (bytes.length < RADIOTAP_FIXED_BYTES || bytes[0] !== 0) return undefined;
  const length = bytes.readUInt16LE(2);
  if (length < RADIOTAP_FIXED_BYTES || length > bytes.length) return undefined;
  let at = RADIOTAP_FIXED_BYTES;
  while (bytes.readUInt8(at - 1) & ANOTHER_PRESENCE_WORD) {
    at += 4;
    if (at > length) return undefined;
  }
  const present = bytes.readUInt8(4);
  let rssi: number | undefined;
  for (const { bit, size, alignment } of RADIOTAP_FIELDS) {
    if (!(present & (1 << bit))) continue;
    at = Math.ceil(at / alignment) * alignment;
    if (at + size > length || (bit === FLAGS_BIT && bytes.readUInt8(at) & BAD_CHECKSUM)) return undefined;
    if (bit === SIGNAL_BIT) rssi = plausibleRssi(bytes.readInt8(at));
    at += size;
  }
  return { length, rssi };
}
