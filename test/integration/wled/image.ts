import { createHash } from 'node:crypto';
import { emptyApp } from '../../../src/demo/ota/image.js';
import { scratchFile } from '../../support/scratch.js';

const BLOCK_AT = 0x120;

/** An ESP32 application with the block by which WLED 0.15.2 and later label their images. */
export function wledImage(version: string, release = 'ESP32') {
  const image = emptyApp('arduino-lib-builder', 'esp-idf: v4.4');
  const block = image.subarray(BLOCK_AT, BLOCK_AT + 108);
  block.write('STSW');
  block.writeUInt32LE(1, 4);
  block.write(version, 8);
  block.write(release, 56);
  const hash = [...Buffer.from(release)].reduce((sum, byte) => (sum * 33n + BigInt(byte)) % 2n ** 32n, 5381n);
  block.writeUInt32LE(Number(hash), 104);
  image[image.length - 33] = block.reduce((sum, byte) => sum ^ byte, image[image.length - 33]);
  createHash('sha256')
    .update(image.subarray(0, -32))
    .digest()
    .copy(image, image.length - 32);
  return scratchFile(`WLED_${version}_${release}.bin`, image);
}
