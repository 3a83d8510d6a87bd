import { ImageFault } from './bytes.js';
import type { Contents } from './image.js';
import { checkSegments, flashModeOf, IMAGE_MAGIC, requireLength } from './segments.js';

const HEADER_BYTES = 8;
/** Arduino and ESPHome files start with a loader that runs from here, and hold the app behind it. */
const LOADER_ADDRESS = 0x4010f000;
const APP_OFFSET = 0x1000;
/** Where the app holds the file's length and CRC, both of which are written after its checksum was taken. */
const SEAL_OFFSET = 0x1010;
const FLASH_KIB: Record<number, number> = { 0: 512, 1: 256, 2: 1024, 3: 2048, 4: 4096, 8: 8192, 9: 16_384 };

/** An ESP8266 header names no chip, but its entry point lies in an address range that no ESP32 uses. */
export function isEsp8266(image: Buffer): boolean {
  return image.readUInt32LE(4) >>> 16 === 0x4010;
}

export function readEsp8266(file: Buffer): Contents {
  const firstEnd = checkSegments(file, HEADER_BYTES);
  const hasLoader = file.readUInt32LE(HEADER_BYTES) === LOADER_ADDRESS || file[APP_OFFSET] === IMAGE_MAGIC;
  if (hasLoader && firstEnd <= APP_OFFSET) checkAppBehindLoader(file);
  const kib = FLASH_KIB[file.readUInt8(3) >> 4];
  return { type: 'app', chip: 'ESP8266', flashOffset: 0, flashMode: flashModeOf(file), flashSize: kib && kib * 1024 };
}

function checkAppBehindLoader(file: Buffer): void {
  requireLength(file, SEAL_OFFSET + 8);
  if (file[APP_OFFSET] !== IMAGE_MAGIC) throw new ImageFault('corrupt: no app follows its loader');
  const length = file.readUInt32LE(SEAL_OFFSET);
  // Older builds have code where the seal is.
  const isSealed = length === endOfApp(file);
  const checked = isSealed ? Buffer.from(file).fill(0, SEAL_OFFSET, SEAL_OFFSET + 8) : file;
  checkSegments(checked.subarray(APP_OFFSET), HEADER_BYTES);
  if (isSealed && crc32Mpeg2(checked.subarray(0, length)) !== file.readUInt32LE(SEAL_OFFSET + 4)) {
    throw new ImageFault('corrupt: its CRC is wrong');
  }
}

function endOfApp(file: Buffer): number {
  let at = APP_OFFSET + HEADER_BYTES;
  for (let left = file.readUInt8(APP_OFFSET + 1); left > 0 && at + 8 <= file.length; left--) {
    at += 8 + file.readUInt32LE(at + 4);
  }
  return at - (at % 16) + 16;
}

function crc32Mpeg2(bytes: Buffer): number {
  let crc = ~0;
  for (const byte of bytes) {
    crc ^= byte << 24;
    for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ ((crc >> 31) & 0x04c11db7);
  }
  return crc >>> 0;
}
