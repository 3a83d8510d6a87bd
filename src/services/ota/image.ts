import { badInput } from '../../core/errors.js';
import { digest } from '../../formats/image/bytes.js';
import { type Image, parseImage, unpack } from '../../formats/image/image.js';

/** The "chip" of firmware that runs as a program on a computer. */
export const HOST = 'HOST';

export interface Label {
  name?: string;
  version?: string;
}

/** A file that is whole, and fit to be sent over the network. */
export interface UpdateImage {
  /** Where it came from, for messages. */
  source: string;
  bytes: Buffer;
  md5: string;
  chip: string;
  /** The product and the version that a device will report once it runs this. */
  name?: string;
  version?: string;
  /** What its header says, which may be about the framework. It can raise a doubt, but confirms nothing. */
  header: Label;
  /** Whether the image holds this text, as it must hold the version and the build that it will report. */
  mentions(text: string): boolean;
}

/** ELF, and Mach-O of 64 bits. */
const PROGRAM_MAGICS = ['7f454c46', 'cffaedfe'];
/** ESPHome compiles this log line into an image that names its project. */
const ESPHOME_PROJECT = /Project ([^\s\0.]{1,64}\.[^\0.]{1,64}?) version ([^\0]{1,127})\0/;

/** ELF files for ESP chips are of 32 bits, and never belong on a device. */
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

/** Leaves out what every Arduino build says, and a version that is none, such as a commit. */
export function headerOf(image: Image | undefined): Label {
  if (!image?.project || image.project.endsWith('arduino-lib-builder')) return {};
  return { name: image.project, version: /^v?\d+\.\d/i.test(image.version ?? '') ? image.version : undefined };
}

/** Checks a file by its own checksums, and reads what it says about itself. */
export function toUpdateImage(bytes: Buffer, source: string): UpdateImage {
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
