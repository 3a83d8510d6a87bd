import {
  closeSync,
  constants,
  fchmodSync,
  fstatSync,
  fsyncSync,
  lstatSync,
  openSync,
  readdirSync,
  readlinkSync,
  realpathSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { EspctlError, fileError, systemCode } from '../core/errors.js';
import { makeFolder } from '../core/folders.js';
import { despiteReaders } from './busy.js';
import { inheritOwner, setOwner } from './owner.js';

export const PRIVATE = 0o600;
const DRAFT_SUFFIX = /^\.\d+-[a-z\d]+\.tmp$/;

export interface WriteOptions {
  /** Called when the new content is on disk. If it throws, the file stays as it was. */
  beforeRename?(): void;
  /** A new file belongs to the owner of its folder, even under `sudo`. */
  inheritsOwner?: boolean;
}

/** The file that a path leads to, which need not exist yet. */
function followLinks(path: string): string {
  if (!lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) return path;
  if (statSync(path, { throwIfNoEntry: false })) return realpathSync.native(path);
  return followLinks(resolve(realpathSync.native(dirname(path)), readlinkSync(path)));
}

/** A file keeps its mode, except that a program must be executable and a secret not open to everyone. */
function modeAfter({ mode: old }: Stats, wanted: number): number {
  return wanted === PRIVATE && old & 0o007 ? PRIVATE : (old & 0o777) | (wanted & 0o100);
}

/** Stdout or stderr, if that is where a path such as /dev/stdout leads. */
function standardStreamOf({ dev, ino }: Stats): number | undefined {
  return [1, 2].find((fd) => ino !== 0 && fstatSync(fd).ino === ino && fstatSync(fd).dev === dev);
}

function writeToPipe(path: string, content: string | Buffer): void {
  let probe: number;
  try {
    // A plain open would wait for a reader, and ignore Ctrl-C meanwhile.
    probe = openSync(path, constants.O_WRONLY | constants.O_NONBLOCK);
  } catch (error) {
    if (systemCode(error) !== 'ENXIO') throw error;
    throw new EspctlError('FILE_ERROR', `Cannot write ${path}: no program reads from this pipe.`, {
      hint: 'Start the reader first.',
    });
  }
  try {
    writeFileSync(path, content);
  } finally {
    closeSync(probe);
  }
}

function replace(path: string, content: string | Buffer, mode: number, options: WriteOptions): void {
  const old = statSync(path, { throwIfNoEntry: false });
  const draft = `${path}.${process.pid}-${Math.random().toString(36).slice(2, 8)}.tmp`;
  makeFolder(dirname(path));
  const file = openSync(draft, 'wx', old ? PRIVATE : mode);
  try {
    try {
      if (old) setOwner(draft, old);
      else if (options.inheritsOwner) inheritOwner(draft);
      if (old && fstatSync(file).mode % 0o1000 !== modeAfter(old, mode)) fchmodSync(file, modeAfter(old, mode));
      writeFileSync(file, content);
      fsyncSync(file);
    } finally {
      closeSync(file);
    }
    options.beforeRename?.();
    despiteReaders(() => renameSync(draft, path));
  } catch (error) {
    rmSync(draft, { force: true });
    throw error;
  }
}

/**
 * Replaces a file in one step, so that a crash or a full disk leaves the old one whole. It follows symbolic links and
 * keeps the file's mode and owner; `mode` is for a new file. A device or a pipe is written to, never replaced.
 */
export function writeAtomically(
  path: string,
  content: string | Buffer,
  mode = 0o644,
  options: WriteOptions = {},
): void {
  try {
    const old = statSync(path, { throwIfNoEntry: false });
    const stream = old && standardStreamOf(old);
    if (old?.isFIFO()) writeToPipe(path, content);
    else if (old && (stream || !old.isFile())) writeFileSync(stream ?? path, content);
    else replace(followLinks(path), content, mode, options);
  } catch (error) {
    throw fileError(error, 'write', path);
  }
}

/** Removes the temporary files that unfinished writes of `path` have left. */
export function removeDrafts(path: string): void {
  try {
    const target = followLinks(path);
    const [folder, name] = [dirname(target), basename(target)];
    for (const entry of readdirSync(folder)) {
      const isDraft = entry.startsWith(name) && DRAFT_SUFFIX.test(entry.slice(name.length));
      if (isDraft) rmSync(join(folder, entry), { force: true });
    }
  } catch (error) {
    if (systemCode(error) !== 'ENOENT') throw fileError(error, 'write', path);
  }
}
