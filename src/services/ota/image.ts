import { badInput } from '../../core/errors.js';
import type { Label, UpdateFile } from '../../drivers/capabilities/ota.js';
import { digest } from '../../formats/image/bytes.js';
import { type Image, parseImage, unpack } from '../../formats/image/image.js';

/** The "chip" of firmware that runs as a program on a computer. */
export const HOST = 'HOST';

export type UpdateImage = Omit<UpdateFile, 'sibling'>;

/** ELF and 64-bit Mach-O. */
const PROGRAM_MAGICS = ['7f454c46', 'cffaedfe'];
const ZIP_MAGIC = '504b0304';
/** ESPHome compiles this log line into an image that names its project. */
const ESPHOME_PROJECT = /Project ([^\s\0.]{1,64}\.[^\0.]{1,64}?) version ([^\0]{1,127})\0/;

/** ELF files for ESP chips are 32-bit, and never belong on a device. */
function isHostProgram(bytes: Buffer): boolean {
  return PROGRAM_MAGICS.includes(bytes.toString('hex', 0, 4)) && bytes[4] !== 1;
}

function requireApp(image: Image, source: string): Image {
  if (image.type === 'factory') {
    throw badInput(
      `${source} is a factory image, which can be installed only over a cable.`,
      'Use the application alone: its name often ends in .ota.bin or _OTA.bin.',
    );
  }
  if (image.type !== 'app') throw badInput(`${source} is a ${image.type}, not an application.`, 'Use `espctl flash`.');
  if (image.gzip && image.chip !== 'ESP8266') {
    throw badInput(`${source} is gzipped, which only an ESP8266 can install.`, 'Unpack it first.');
  }
  return image;
}

/** Ignores the name that every Arduino build has, and a version that is not a number, such as a commit. */
export function headerOf(image: Image | undefined): Label {
  if (!image?.project || image.project.endsWith('arduino-lib-builder')) return {};
  return { name: image.project, version: /^v?\d+\.\d/i.test(image.version ?? '') ? image.version : undefined };
}

/** Verifies an application image's checksums, and reads its label. */
export function toUpdateImage(bytes: Buffer, source: string): UpdateImage & { chip: string } {
  const app = isHostProgram(bytes) ? undefined : requireApp(parseImage(bytes, source), source);
  const plain = unpack(bytes, source);
  const text = plain.toString('latin1');
  const [, name, version] = (ESPHOME_PROJECT.exec(text) ?? []).map((part) => Buffer.from(part, 'latin1').toString());
  return {
    source,
    bytes,
    md5: digest('md5', bytes),
    chip: app?.chip ?? HOST,
    name,
    version,
    header: headerOf(app),
    mentions: (wanted) => plain.includes(`${wanted}\0`),
  };
}

/** Like `toUpdateImage`, but leaves an archive for a driver to judge. */
export function toUpdateFile(bytes: Buffer, source: string): UpdateImage {
  if (bytes.toString('hex', 0, 4) !== ZIP_MAGIC) return toUpdateImage(bytes, source);
  return { source, bytes, md5: digest('md5', bytes), header: {}, mentions: () => false };
}
