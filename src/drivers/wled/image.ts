/** What an image of WLED 0.15.2 or later says about itself. */
export interface Build {
  version: string;
  /** The variant, such as `ESP32_Ethernet`. */
  release: string;
}

const MAGIC = 'STSW';
const TEXT_BYTES = 48;
const VERSION_AT = 8;
const RELEASE_AT = VERSION_AT + TEXT_BYTES;
const HASH_AT = RELEASE_AT + TEXT_BYTES;
/** The block follows the image's header, or on an ESP8266 its bootloader. */
const SEARCHED_BYTES = 8192;

const djb2 = (text: string): number =>
  Buffer.from(text, 'latin1').reduce((hash, byte) => (Math.imul(hash, 33) + byte) >>> 0, 5381);

export function buildIn(image: Buffer): Build | undefined {
  const head = image.subarray(0, SEARCHED_BYTES);
  const textAt = (at: number): string => head.toString('latin1', at, at + TEXT_BYTES).split('\0')[0] ?? '';
  for (let at = head.indexOf(MAGIC); at >= 0 && at + HASH_AT + 4 <= head.length; at = head.indexOf(MAGIC, at + 1)) {
    const release = textAt(at + RELEASE_AT);
    if (head.readUInt32LE(at + HASH_AT) === djb2(release)) return { version: textAt(at + VERSION_AT), release };
  }
  return undefined;
}
