import { gunzipSync } from 'node:zlib';
import { badInput, EspctlError, systemCode } from '../../core/errors.js';
import { formatBytes, LIMITS } from '../../core/limits.js';
import { digest, ERASED, ImageFault } from './bytes.js';
import type { Contents } from './contents.js';
import { readEsp32 } from './esp32.js';
import { isEsp8266, readEsp8266, SDK_MAGIC } from './esp8266.js';
import { readPartitions, startsWithTable, TABLE_OFFSET } from './partitions.js';
import { IMAGE_MAGIC, MOST_SEGMENTS, requireLength } from './segments.js';

/** A file that is whole by its own checksums. Size and digests are those of the file as it is, packed or not. */
export interface Image extends Contents {
  size: number;
  md5: string;
  sha256: string;
  gzip: boolean;
}

/** Merged files for chips whose bootloader does not lie at 0 start with padding. */
const HEADER_OFFSETS = [0, 0x1000, 0x2000];
const RSA_SIGNATURE_BYTES = [128, 256, 384, 512];
const FETCH_AGAIN = 'Download or build it again.';

/** Reads and checks an image. Anything else, and a damaged one, is BAD_INPUT. `name` is for messages. */
export function parseImage(file: Buffer, name: string): Image {
  const image = recogniseImage(file, name);
  if (image) return image;
  throw mistakenFile(file, name) ?? badInput(`${name} is no ESP firmware image.`, 'Name the .bin file of a build.');
}

/** Like {@link parseImage}, but returns undefined for a file that does not claim to be an image. */
export function recogniseImage(file: Buffer, name: string): Image | undefined {
  try {
    const contents = readContents(unpack(file, name));
    if (!contents) return undefined;
    const digests = { md5: digest('md5', file), sha256: digest('sha256', file) };
    return { ...contents, size: file.length, ...digests, gzip: isGzip(file) };
  } catch (error) {
    throw error instanceof ImageFault ? badInput(`${name} is ${error.message}.`, FETCH_AGAIN) : error;
  }
}

/** The bytes that belong in flash: the file itself, unless it is gzipped. */
export function unpack(file: Buffer, name: string): Buffer {
  if (!isGzip(file)) return file;
  try {
    return gunzipSync(withoutSignature(file), { maxOutputLength: LIMITS.imageBytes });
  } catch (error) {
    if (systemCode(error) === 'ERR_BUFFER_TOO_LARGE') {
      throw new EspctlError(
        'TOO_LARGE',
        `${name} unpacks to more than the limit of ${formatBytes(LIMITS.imageBytes)}.`,
      );
    }
    throw badInput(`${name} is a truncated or corrupt gzip file.`, FETCH_AGAIN);
  }
}

/** The error for a file that people often take for an image, and that never belongs in flash. */
export function mistakenFile(file: Buffer, name: string): EspctlError | undefined {
  const head = file.toString('latin1', 0, 512);
  if (file.length === 0) return badInput(`${name} is empty.`, FETCH_AGAIN);
  if (head.startsWith('\x7fELF')) return badInput(`${name} is an ELF file, not an image.`, 'Use the .bin beside it.');
  if (head.startsWith('PK\x03\x04')) return badInput(`${name} is a ZIP archive, not an image.`, 'Unpack it first.');
  if (head.startsWith('version https://git-lfs')) {
    return badInput(`${name} is a Git LFS pointer, not an image.`, 'Run `git lfs pull`.');
  }
  if (/^(\xef\xbb\xbf)?\s*<(!doctype|html|head|body|\?xml)/i.test(head)) {
    return badInput(`${name} is a web page, not an image.`, 'Download the raw file, not the page about it.');
  }
  return undefined;
}

/** The ESP8266 Arduino core signs an update by appending an RSA signature and its length. */
function withoutSignature(file: Buffer): Buffer {
  const isSigned = (bytes: number): boolean => file.length > bytes + 64 && file.readUInt32LE(file.length - 4) === bytes;
  const signatureBytes = RSA_SIGNATURE_BYTES.find(isSigned);
  return signatureBytes ? file.subarray(0, -4 - signatureBytes) : file;
}

function isGzip(file: Buffer): boolean {
  return file[0] === 0x1f && file[1] === 0x8b;
}

function readContents(bytes: Buffer): Contents | undefined {
  if (startsWithTable(bytes)) {
    return { type: 'partition-table', chip: null, flashOffset: TABLE_OFFSET, partitions: readPartitions(bytes) };
  }
  if (bytes[0] === SDK_MAGIC && bytes.length >= 8 && isEsp8266(bytes)) return readEsp8266(bytes);
  const start = bytes.findIndex((byte) => byte !== ERASED);
  const segments = bytes[start + 1] ?? 1;
  if (!HEADER_OFFSETS.includes(start) || bytes[start] !== IMAGE_MAGIC) return undefined;
  if (segments < 1 || segments > MOST_SEGMENTS) return undefined;
  requireLength(bytes, start + 16);
  return start === 0 && isEsp8266(bytes) ? readEsp8266(bytes) : readEsp32(bytes, start);
}
