import { existsSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { crc32 } from 'node:zlib';
import { makeFolder } from '../core/folders.js';

// A file of V8's compiled code: a checksum, a line of JSON with each chunk's name and size, and then the chunks.
// Any fault in reading or writing one costs only the time that it would have saved.

/** A cache is code, so it must be this user's own. V8 does not notice a damaged one, hence the checksum. */
export function readCodeCache(path: string): Map<string, Buffer> {
  try {
    if (process.getuid && statSync(path).uid !== process.getuid()) return new Map();
    const file = readFileSync(path);
    if (crc32(file.subarray(4)) !== file.readUInt32LE(0)) return new Map();
    let at = file.indexOf('\n', 4) + 1;
    const sizes: [name: string, size: number][] = JSON.parse(file.toString('utf8', 4, at));
    const take = (size: number): Buffer => {
      at += size;
      return file.subarray(at - size, at);
    };
    return new Map(sizes.map(([name, size]) => [name, take(size)]));
  } catch {
    return new Map();
  }
}

/** The user chooses the cache folder and may keep other things in it, so only what has a build's name goes. */
function removeBuildsBeside(build: string): void {
  for (const name of readdirSync(dirname(build))) {
    const other = join(dirname(build), name);
    if (other !== build && /^[\da-f]{16}-v\d/.test(name)) rmSync(other, { recursive: true, force: true });
  }
}

/** `path` lies in a folder for this build. Making that folder removes those of other builds. */
export function writeCodeCache(path: string, compile: () => Map<string, Buffer>): void {
  // Node has it from 20.15.
  if (typeof crc32 !== 'function') return;
  const draft = `${path}.${process.pid}`;
  try {
    const build = dirname(path);
    if (!existsSync(build)) {
      makeFolder(build, 0o700);
      removeBuildsBeside(build);
    }
    const chunks = [...compile()];
    const sizes = JSON.stringify(chunks.map(([name, data]) => [name, data.length]));
    const file = Buffer.concat([Buffer.alloc(4), Buffer.from(`${sizes}\n`), ...chunks.map(([, data]) => data)]);
    file.writeUInt32LE(crc32(file.subarray(4)));
    writeFileSync(draft, file, { mode: 0o600 });
    renameSync(draft, path);
  } catch {
    // It runs at exit, when nothing asynchronous gets done.
    if (existsSync(draft)) rmSync(draft);
  }
}
