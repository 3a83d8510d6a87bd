import { scratchFile } from '../../support/scratch.js';

// Builders for captures that no radio recorded. tshark reads them back in readers.test.ts.

export const ROUTER = '00:1F:33:00:00:01';
export const PHONE = '06:AA:BB:CC:DD:EE';
export const LAPTOP = 'B8:27:EB:00:00:02';
export const SONOFF = 'D8:F1:5B:00:00:03';
export const BROADCAST = 'FF:FF:FF:FF:FF:FF';
export const START_MS = Date.UTC(2024, 0, 1);

export interface Captured {
  ms: number;
  packet: Buffer;
}

const hex = (text: string) => Buffer.from(text.replace(/[: ]/g, ''), 'hex');

export function header(control: string, receiver: string, transmitter: string, bssid = ROUTER) {
  return hex(`${control} 0000 ${receiver} ${transmitter} ${bssid} 0000`);
}

export function heard(ms: number, rssi: number, ...frame: Buffer[]): Captured {
  return { ms, packet: Buffer.concat([hex('0000 0900 20000000'), Buffer.from([rssi]), ...frame]) };
}

/** A data frame of 24 bytes and `body` more. */
export const from = (mac: string, ms: number, rssi: number, body = 0) =>
  heard(ms, rssi, header('0841', ROUTER, mac), Buffer.alloc(body));
export const to = (mac: string, ms: number, rssi: number, body = 0) =>
  heard(ms, rssi, header('0842', mac, ROUTER), Buffer.alloc(body));
export const probe = (mac: string, ms: number, rssi: number) =>
  heard(ms, rssi, header('4000', BROADCAST, mac, BROADCAST));

/** An ARP reply that puts `mac` at 127.0.0.1. */
export const arpFrom = (mac: string, ms: number, rssi: number) =>
  heard(
    ms,
    rssi,
    header('0801', ROUTER, mac),
    hex(`aaaa03000000 0806 0001 0800 0604 0002 ${mac} 7f000001`),
    Buffer.alloc(10),
  );

/** Readings 100 ms apart. */
export const series = (mac: string, startMs: number, readings: number[]) =>
  readings.map((rssi, index) => from(mac, startMs + index * 100, rssi));
export const steady = (rssi: number, count: number) => Array<number>(count).fill(rssi);

function words(bigEndian: boolean, ...values: number[]) {
  const bytes = Buffer.alloc(values.length * 4);
  for (const [index, value] of values.entries()) bytes[bigEndian ? 'writeUInt32BE' : 'writeUInt32LE'](value, index * 4);
  return bytes;
}

const pair = (bigEndian: boolean, first: number, second: number) =>
  bigEndian ? first * 0x10000 + second : second * 0x10000 + first;

export function pcap(frames: Captured[], { bigEndian = false, nanoseconds = false, linkType = 127 } = {}) {
  const head = words(bigEndian, nanoseconds ? 0xa1b23c4d : 0xa1b2c3d4, pair(bigEndian, 2, 4), 0, 0, 65535, linkType);
  const records = frames.flatMap(({ ms, packet }) => {
    const time = [Math.floor((START_MS + ms) / 1000), (ms % 1000) * (nanoseconds ? 1e6 : 1e3)];
    return [words(bigEndian, ...time, packet.length, packet.length), packet];
  });
  return Buffer.concat([head, ...records]);
}

export function pcapng(frames: Captured[], { bigEndian = false, nanoseconds = false, linkType = 127 } = {}) {
  const block = (type: number, ...parts: Buffer[]) => {
    const body = Buffer.concat(parts);
    const length = 12 + Math.ceil(body.length / 4) * 4;
    return Buffer.concat([
      words(bigEndian, type, length),
      Buffer.concat([body], length - 12),
      words(bigEndian, length),
    ]);
  };
  const unit = nanoseconds ? [words(bigEndian, pair(bigEndian, 9, 1)), Buffer.from([9, 0, 0, 0, 0, 0, 0, 0])] : [];
  const packets = frames.map(({ ms, packet }) => {
    const ticks = BigInt(START_MS + ms) * (nanoseconds ? 1_000_000n : 1000n);
    const time = [Number(ticks >> 32n), Number(ticks & 0xffffffffn)];
    return block(6, words(bigEndian, 0, ...time, packet.length, packet.length), packet);
  });
  return Buffer.concat([
    block(0x0a0d0d0a, words(bigEndian, 0x1a2b3c4d, pair(bigEndian, 1, 0), 0xffffffff, 0xffffffff)),
    block(1, words(bigEndian, pair(bigEndian, linkType, 0), 65535), ...unit),
    block(4, words(bigEndian, 0)),
    ...packets,
  ]);
}

/** A pcap file of these frames, in the order of their times. */
export function captureFile(...frames: (Captured | Captured[])[]) {
  return scratchFile('capture.pcap', pcap(frames.flat().sort((one, other) => one.ms - other.ms)));
}
