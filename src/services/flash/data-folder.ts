import { readdirSync, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { badInput, EspctlError, fileError } from '../../core/errors.js';
import { formatBytes, LIMITS } from '../../core/limits.js';
import { DRIVERS } from '../../drivers/index.js';
import { readInput } from '../../formats/files.js';
import type { VolumeFile } from '../../formats/filesystem/volume.js';
import type { Session } from '../../runtime/session.js';

/** Hidden files, and what Windows leaves in a folder. */
const IGNORED = /^(\..*|thumbs\.db|desktop\.ini)$/i;
const MAX_FILES = 10_000;

/** Reads the folder of `--data`. Unless `raw`, drivers check and update the settings files that they know. */
export async function readDataFolder(session: Session, folder: string, raw: boolean): Promise<VolumeFile[]> {
  const contents = new Map<string, Buffer>();
  let total = 0;
  for (const { path, size } of filesUnder(folder)) {
    total += size;
    if (total > LIMITS.imageBytes || contents.size >= MAX_FILES) {
      const limits = `${formatBytes(LIMITS.imageBytes)} or ${MAX_FILES} files`;
      throw new EspctlError('TOO_LARGE', `${folder} contains more than ${limits}.`, { hint: 'Check the path.' });
    }
    contents.set(path, await readInput(join(folder, path), LIMITS.imageBytes, session.signal));
  }
  if (contents.size === 0) throw badInput(`${folder} contains no files.`, 'Name the folder that has net.json in it.');
  for (const driver of raw ? [] : DRIVERS) {
    await (await driver.dataFiles?.())?.prepare(contents, folder, (text) => session.ui.warn(text));
  }
  return [...contents].map(([path, content]) => ({ path, content }));
}

function* filesUnder(root: string, prefix = '', above: string[] = []): Generator<{ path: string; size: number }> {
  const folder = join(root, prefix);
  try {
    if (!statSync(folder).isDirectory()) throw badInput(`${root} is not a folder.`, 'Name the folder that it is in.');
    const real = realpathSync(folder);
    if (above.includes(real)) throw badInput(`${folder} is a link to a folder above it.`, 'Remove the link.');
    for (const name of readdirSync(folder).sort()) {
      if (IGNORED.test(name)) continue;
      const entry = statSync(join(folder, name));
      if (entry.isDirectory()) yield* filesUnder(root, `${prefix}${name}/`, [...above, real]);
      else if (entry.isFile()) yield { path: prefix + name, size: entry.size };
    }
  } catch (error) {
    throw fileError(error, 'read', folder, 'BAD_INPUT');
  }
}
