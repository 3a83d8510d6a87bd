import { crc32, digest, ImageFault, isErased } from './bytes.js';
import type { Contents } from './contents.js';
import { checkSegments, flashModeOf, IMAGE_MAGIC, requireLength, segmentAt } from './segments.js';

export const SDK_MAGIC = 0xea;
const HEADER_BYTES = 8;
const MICROPYTHON_CODE_OFFSET = 0x9000;
/** Arduino and ESPHome files start with a loader that runs from here, and hold the app behind it. */
const LOADER_ADDRESS = 0x4010f000;
const APP_OFFSET = 0x1000;
/** Where the app holds the file's length and CRC, both of which are written after its checksum was taken. */
const SEAL_OFFSET = 0x1010;
const FLASH_KIB: Record<number, number> = { 0: 512, 1: 256, 2: 1024, 3: 2048, 4: 4096, 8: 8192, 9: 16_384 };

/** An ESP8266 header names no chip, but its entry point lies in RAM or flash at addresses that no ESP32 uses. */
export function isEsp8266(image: Buffer): boolean {
  return entryOf(image) >>> 16 === 0x4010 || runsFromFlash(image);
}

const entryOf = (image: Buffer): number => image.readUInt32LE(4);
const runsFromFlash = (image: Buffer): boolean => entryOf(image) >>> 20 === 0x402;

export function readEsp8266(file: Buffer): Contents {
  if (file[0] === SDK_MAGIC) checkSdkApp(file);
  else checkBootImage(file);
  const kib = FLASH_KIB[file.readUInt8(3) >> 4];
  // The ROM cannot start these. They go where their own bootloader looks for them.
  const flashOffset = file[0] === SDK_MAGIC || runsFromFlash(file) ? undefined : 0;
  return { type: 'app', chip: 'ESP8266', flashOffset, flashMode: flashModeOf(file), flashSize: kib && kib * 1024 };
}

function checkBootImage(file: Buffer): void {
  const end = checkSegments(file, HEADER_BYTES);
  const next = end <= APP_OFFSET ? file[APP_OFFSET] : undefined;
  const hasLoader = end <= APP_OFFSET && file.readUInt32LE(HEADER_BYTES) === LOADER_ADDRESS;
  if (next === SDK_MAGIC) checkSdkApp(file.subarray(APP_OFFSET));
  else if (next === IMAGE_MAGIC || hasLoader) checkAppBehindLoader(file);
  else checkMicroPython(file, end);
}

/** An app for Espressif's bootloader or rBoot: one segment for flash, a plain image for RAM, and often a CRC. */
function checkSdkApp(app: Buffer): void {
  const inFlash = segmentAt(app, HEADER_BYTES);
  const second = 2 * HEADER_BYTES + inFlash.length;
  requireLength(app, second + HEADER_BYTES);
  if (app[second] !== IMAGE_MAGIC) throw new ImageFault('corrupt: its second header is missing');
  const end = checkSegments(app, HEADER_BYTES, second, inFlash);
  if (app.length !== end + 4) return;
  const crc = crc32(app.subarray(0, end));
  // The SDK stores the CRC in this odd way.
  if (app.readUInt32LE(end) !== (crc >= 2 ** 31 ? ~crc : crc + 1)) throw new ImageFault('corrupt: its CRC is wrong');
}

/** MicroPython's code in flash is in no segment. Its padding ends with the file's length, and an MD5 follows that. */
function checkMicroPython(file: Buffer, firstEnd: number): void {
  const at = MICROPYTHON_CODE_OFFSET - 4;
  if (firstEnd > at || file.length < MICROPYTHON_CODE_OFFSET || !isErased(file.subarray(firstEnd, at))) return;
  const length = file.readUInt32LE(at);
  if (length <= MICROPYTHON_CODE_OFFSET || length > 2 ** 24) return;
  requireLength(file, length + 16);
  // The first four bytes are left out, because flashing tools change them.
  if (file.toString('hex', length, length + 16) !== digest('md5', file.subarray(4, length))) {
    throw new ImageFault('corrupt: its MD5 is wrong');
  }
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
