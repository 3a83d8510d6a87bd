const HEADER = Buffer.from('IMPROV\x01', 'latin1');
const DATA_OFFSET = HEADER.length + 2;
const NEWLINE = 0x0a;

export const PACKET = { state: 1, error: 2, command: 3, result: 4 } as const;

export interface Packet {
  type: number;
  data: Buffer;
}

function sumOf(bytes: Buffer): number {
  return bytes.reduce((sum, byte) => sum + byte, 0) & 0xff;
}

/** A device loses the next packet unless this one ends with a newline. */
export function encodePacket({ type, data }: Packet): Buffer {
  const body = Buffer.concat([HEADER, Buffer.of(type, data.length), data]);
  return Buffer.concat([body, Buffer.of(sumOf(body), NEWLINE)]);
}

/** The data of a command or a result: its number, and strings that each follow their length. */
export function encodeCall(command: number, strings: readonly string[]): Buffer {
  const fields = Buffer.concat(strings.flatMap((text) => [Buffer.of(Buffer.byteLength(text)), Buffer.from(text)]));
  return Buffer.concat([Buffer.of(command, fields.length), fields]);
}

/** Uses the inner length: Improv's C++ library adds a byte that only the outer one counts. */
export function decodeCall(data: Buffer): { command: number | undefined; strings: string[] } {
  const strings: string[] = [];
  for (let rest = data.subarray(2, 2 + (data[1] ?? 0)); rest.length > 0; ) {
    const end = 1 + rest.readUInt8(0);
    strings.push(rest.toString('utf8', 1, end));
    rest = rest.subarray(end);
  }
  return { command: data[0], strings };
}

/** Picks packets out of a log by header and length. Their data and sum may be newlines, so lines are no guide. */
export class PacketReader {
  #pending = Buffer.alloc(0);

  push(chunk: Buffer): Packet[] {
    const packets: Packet[] = [];
    const bytes = Buffer.concat([this.#pending, chunk]);
    let keepFrom = Math.max(0, bytes.length - HEADER.length + 1);
    for (let start = bytes.indexOf(HEADER); start >= 0; start = bytes.indexOf(HEADER, start + 1)) {
      const end = start + DATA_OFFSET + (bytes[start + DATA_OFFSET - 1] ?? 0);
      if (end >= bytes.length) keepFrom = Math.min(keepFrom, start);
      else if (bytes[end] === sumOf(bytes.subarray(start, end))) {
        packets.push({ type: bytes.readUInt8(start + HEADER.length), data: bytes.subarray(start + DATA_OFFSET, end) });
        // A packet that a reset cut short must not hold up the ones after it.
        keepFrom = Math.max(end + 1, bytes.length - HEADER.length + 1);
        start = end;
      }
    }
    this.#pending = bytes.subarray(keepFrom);
    return packets;
  }
}
