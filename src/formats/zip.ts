import { unzipSync } from 'fflate';
import { badInput } from '../core/errors.js';
import { LIMITS } from '../core/limits.js';

/** Returns the first small file in a ZIP archive whose name is wanted. Nothing else is unpacked. */
export function readFromZip(zip: Buffer, source: string, isWanted: (name: string) => boolean): Buffer | undefined {
  let matches = 0;
  try {
    const [file] = Object.values(
      unzipSync(zip, {
        filter: ({ name, originalSize }) => isWanted(name) && originalSize <= LIMITS.replyBytes && ++matches === 1,
      }),
    );
    return file && Buffer.from(file);
  } catch {
    throw badInput(`${source} is a damaged or incomplete ZIP archive.`, 'Download it again.');
  }
}
