import { createReadStream, fstatSync, statSync } from 'node:fs';
import { fileError } from '../../core/errors.js';
import { count } from '../../core/text.js';
import { CaptureReader, type Packet } from './reader.js';

/** Whether a capture is still being written as it is read, and so may never end. */
export function isPipe(path: string): boolean {
  try {
    return !(path === '-' ? fstatSync(0) : statSync(path)).isFile();
  } catch {
    // Reading it will say what is wrong.
    return false;
  }
}

/** Streams the packets of a capture, or of stdin for `-`. One that is cut or damaged gives what it had, and a warning. */
export async function* readCapture(path: string, warn: (text: string) => void): AsyncGenerator<Packet[], void> {
  const name = path === '-' ? 'stdin' : path;
  const reader = new CaptureReader(name);
  let total = 0;
  try {
    for await (const piece of path === '-' ? process.stdin : createReadStream(path)) {
      const packets = reader.feed(piece);
      total += packets.length;
      yield packets;
      if (reader.isDamaged) break;
    }
  } catch (error) {
    throw fileError(error, 'read', name, 'BAD_INPUT');
  }
  if (reader.finish().isCut) {
    warn(`${name} is ${reader.isDamaged ? 'damaged' : 'cut short'} after ${count(total, 'frame')}; those were read.`);
  }
}
