import { createHash } from 'node:crypto';

const HEADER_BYTES = 24;
const SEGMENT_HEADER_BYTES = 8;
const DESCRIPTION_MAGIC = 0xabcd5432;
const CHECKSUM_SEED = 0xef;

/** A well-formed ESP32 application that describes itself and holds no code. It is for virtual devices alone. */
export function emptyApp(project: string, version: string): Buffer {
  const segment = Buffer.alloc(64 * 1024);
  segment.writeUInt32LE(DESCRIPTION_MAGIC);
  segment.write(version, 16, 32);
  segment.write(project, 48, 32);

  const head = Buffer.alloc(HEADER_BYTES + SEGMENT_HEADER_BYTES);
  head.set([0xe9, 1, 0x02, 0x20]); // The magic, one segment, DIO, 4 MB.
  head.writeUInt32LE(0x40080000, 4); // The entry point.
  head[23] = 1; // A SHA-256 follows the checksum.
  head.writeUInt32LE(0x3f400020, HEADER_BYTES);
  head.writeUInt32LE(segment.length, HEADER_BYTES + 4);

  const tail = Buffer.alloc(16);
  tail[15] = segment.reduce((sum, byte) => sum ^ byte, CHECKSUM_SEED);
  const image = Buffer.concat([head, segment, tail]);
  return Buffer.concat([image, createHash('sha256').update(image).digest()]);
}
