import { badInput, EspctlError } from '../../core/errors.js';
import { formatBytes } from '../../core/limits.js';

export interface VolumeFile {
  /** From the root, with `/` between folders and none in front. */
  path: string;
  content: Buffer;
}

/** Both formats keep a name in 32 bytes, with a NUL at its end. */
const LONGEST_NAME_BYTES = 31;

export function checkName(name: string, format: string): Buffer {
  const bytes = Buffer.from(name);
  if (bytes.length <= LONGEST_NAME_BYTES) return bytes;
  throw badInput(`The name "${name}" is too long for ${format}.`, `Shorten it to ${LONGEST_NAME_BYTES} bytes.`);
}

export function volumeFull(size: number): EspctlError {
  return new EspctlError('TOO_LARGE', `The files do not fit the board's file system of ${formatBytes(size)}.`, {
    hint: 'Leave some out, or build the firmware with a larger one.',
  });
}
