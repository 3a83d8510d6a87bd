import { promisify } from 'node:util';
import { deflate } from 'node:zlib';
import type { ESPLoader } from 'esptool-js';
import { digest, ERASED, roundUp, SECTOR_BYTES, words } from '../../formats/image/bytes.js';

/** Flash moves in chunks of this size, which bounds the time that one block can take to unpack and write. */
const CHUNK_BYTES = 256 * 1024;
const WRITE_MS_PER_BYTE = 0.04;
const MD5_MS_PER_BYTE = 0.008;
const READ_FLASH_SLOW = 0x0e;
const ROM_READ_BYTES = 64;
const USUAL_WAIT_MS = 3000;

/** The bytes did not arrive as they were sent. */
export class Mismatch extends Error {}

export type OnBytes = (done: number) => void;

function wireMs(loader: ESPLoader, bytes: number): number {
  return (bytes * 10_000) / loader.transport.baudrate;
}

/** The MD5 of a range of flash, calculated by the chip. */
export async function flashMd5(loader: ESPLoader, offset: number, size: number): Promise<string> {
  const waitMs = USUAL_WAIT_MS + size * MD5_MS_PER_BYTE;
  const [, reply] = await loader.command(loader.ESP_SPI_FLASH_MD5, words(offset, size, 0, 0), 0, true, waitMs);
  // The ROM answers in hex and the stub in bytes.
  return reply.length >= 32 ? Buffer.from(reply).toString('latin1', 0, 32) : Buffer.from(reply).toString('hex', 0, 16);
}

/**
 * Writes compressed, changes no byte, and compares the MD5. The library's `writeFlash` is slow, verifies only when
 * asked, and can leave a bootloader's digest stale.
 */
export async function writeFlash(loader: ESPLoader, offset: number, bytes: Buffer, onBytes: OnBytes): Promise<void> {
  const padded = Buffer.concat([bytes, Buffer.alloc(roundUp(bytes.length, 4) - bytes.length, ERASED)]);
  const pack = (at: number): Promise<Buffer> => promisify(deflate)(padded.subarray(at, at + CHUNK_BYTES));
  let packing = pack(0);
  for (let at = 0; at < padded.length; at += CHUNK_BYTES) {
    const packed = await packing;
    packing = pack(at + CHUNK_BYTES);
    const size = Math.min(CHUNK_BYTES, padded.length - at);
    await writeChunk(loader, offset + at, size, packed, (share) => onBytes(at + size * share));
  }
  if ((await flashMd5(loader, offset, padded.length)) !== digest('md5', padded)) throw new Mismatch();
}

async function writeChunk(
  loader: ESPLoader,
  offset: number,
  size: number,
  packed: Buffer,
  onShare: (share: number) => void,
): Promise<void> {
  const blockBytes = loader.FLASH_WRITE_SIZE;
  const waitMs = Math.max(USUAL_WAIT_MS, size * WRITE_MS_PER_BYTE) + wireMs(loader, blockBytes);
  const blocks = await loader.flashDeflBegin(size, packed.length, offset);
  for (let index = 0; index < blocks; index++) {
    const block = packed.subarray(index * blockBytes, (index + 1) * blockBytes);
    // Not `flashDeflBlock`, which sends again a block that may have arrived.
    const packet = Buffer.concat([words(block.length, index, 0, 0), block]);
    await loader.checkCommand('write a block', loader.ESP_FLASH_DEFL_DATA, packet, loader.checksum(block), 0, waitMs);
    onShare((index + 1) / blocks);
  }
  // The ROM would leave its loader, and has written each block before it replies.
  if (loader.IS_STUB) await loader.flashDeflFinish(false, waitMs);
}

/** Reads flash and compares its MD5, which the library's `readFlash` does not. */
export async function readFlash(loader: ESPLoader, offset: number, size: number, onBytes: OnBytes): Promise<Buffer> {
  const read = loader.IS_STUB ? readChunk : readChunkFromRom;
  const chunks: Buffer[] = [];
  for (let at = 0; at < size; at += CHUNK_BYTES) {
    const length = Math.min(CHUNK_BYTES, size - at);
    chunks.push(await read(loader, offset + at, length, (done) => onBytes(at + done)));
  }
  return Buffer.concat(chunks);
}

async function readChunkFromRom(loader: ESPLoader, offset: number, size: number, onBytes: OnBytes): Promise<Buffer> {
  const bytes = Buffer.alloc(size);
  for (let at = 0; at < size; at += ROM_READ_BYTES) {
    const length = Math.min(ROM_READ_BYTES, size - at);
    const request = words(offset + at, length);
    const reply = await loader.checkCommand('read flash', READ_FLASH_SLOW, request, 0, ROM_READ_BYTES);
    bytes.set((reply as Uint8Array).subarray(0, length), at);
    onBytes(at + length);
  }
  if ((await flashMd5(loader, offset, size)) !== digest('md5', bytes)) throw new Mismatch();
  return bytes;
}

async function readChunk(loader: ESPLoader, offset: number, size: number, onBytes: OnBytes): Promise<Buffer> {
  const { transport } = loader;
  const request = words(offset, size, SECTOR_BYTES, CHUNK_BYTES / SECTOR_BYTES);
  await loader.checkCommand('read flash', loader.ESP_READ_FLASH, request);
  const packets: Uint8Array[] = [];
  for (let received = 0; received < size; ) {
    const packet = await transport.read(USUAL_WAIT_MS + wireMs(loader, SECTOR_BYTES));
    if (packet.length !== Math.min(SECTOR_BYTES, size - received)) throw new Mismatch();
    packets.push(packet);
    received += packet.length;
    await transport.write(words(received));
    onBytes(received);
  }
  const bytes = Buffer.concat(packets);
  const md5 = await transport.read(USUAL_WAIT_MS).then(
    (closing) => Buffer.from(closing).toString('hex'),
    () => flashMd5(loader, offset, size),
  );
  if (md5 !== digest('md5', bytes)) throw new Mismatch();
  return bytes;
}
