import { inflateRawSync } from 'node:zlib';
import { badInput } from '../core/errors.js';
import { LIMITS } from '../core/limits.js';

const END_OF_DIRECTORY = Buffer.from('PK\x05\x06', 'latin1');
const DIRECTORY_ENTRY = 0x02014b50;
const STORED = 0;

function find(zip: Buffer, isWanted: (name: string) => boolean): Buffer | undefined {
  const end = zip.lastIndexOf(END_OF_DIRECTORY);
  if (end < 0) throw new RangeError('no directory');
  for (let at = zip.readUInt32LE(end + 16); zip.readUInt32LE(at) === DIRECTORY_ENTRY; ) {
    const nameEnd = at + 46 + zip.readUInt16LE(at + 28);
    if (isWanted(zip.toString('utf8', at + 46, nameEnd))) {
      const header = zip.readUInt32LE(at + 42);
      const start = header + 30 + zip.readUInt16LE(header + 26) + zip.readUInt16LE(header + 28);
      const data = zip.subarray(start, start + zip.readUInt32LE(at + 20));
      return zip.readUInt16LE(at + 10) === STORED ? data : inflateRawSync(data, { maxOutputLength: LIMITS.replyBytes });
    }
    at = nameEnd + zip.readUInt16LE(at + 30) + zip.readUInt16LE(at + 32);
  }
  return undefined;
}

/** Returns the first small file in a ZIP archive whose name is wanted. */
export function readFromZip(zip: Buffer, source: string, isWanted: (name: string) => boolean): Buffer | undefined {
  try {
    return find(zip, isWanted);
  } catch {
    throw badInput(`${source} is a damaged or incomplete ZIP archive.`, 'Download it again.');
  }
}
