import { readdirSync, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { badInput, EspctlError, fileError } from '../../core/errors.js';
import { tryParseJson } from '../../core/json.js';
import { formatBytes, LIMITS } from '../../core/limits.js';
import { type Document, parseDocument } from '../../formats/document.js';
import { decodeText, readInput } from '../../formats/files.js';
import type { VolumeFile } from '../../formats/filesystem/volume.js';
import { prepareSettings, SETTINGS_FILES, type SettingsFiles } from '../../protocols/munet/settings.js';
import type { Session } from '../../runtime/session.js';

/** Hidden files, and what Windows leaves in a folder. */
const LITTER = /^(\..*|thumbs\.db|desktop\.ini)$/i;
const MOST_FILES = 10_000;

/** Reads the folder of `--data`. Unless `raw`, muwerk's settings files in it are checked and brought up to date. */
export async function readDataFolder(session: Session, folder: string, raw: boolean): Promise<VolumeFile[]> {
  const contents = new Map<string, Buffer>();
  let total = 0;
  for (const { path, size } of filesUnder(folder)) {
    total += size;
    if (total > LIMITS.imageBytes || contents.size >= MOST_FILES) {
      const limits = `${formatBytes(LIMITS.imageBytes)} or ${MOST_FILES} files`;
      throw new EspctlError('TOO_LARGE', `${folder} holds more than ${limits}.`, { hint: 'Check the path.' });
    }
    contents.set(path, await readInput(join(folder, path), LIMITS.imageBytes, session.signal));
  }
  if (contents.size === 0) throw badInput(`${folder} holds no files.`, 'Name the folder that has net.json in it.');
  if (!raw) await prepareMuwerkFiles(contents, folder, (text) => session.ui.warn(text));
  return [...contents].map(([path, content]) => ({ path, content }));
}

function* filesUnder(root: string, prefix = '', above: string[] = []): Generator<{ path: string; size: number }> {
  const folder = join(root, prefix);
  try {
    if (!statSync(folder).isDirectory()) throw badInput(`${root} is not a folder.`, 'Name the folder that it is in.');
    const real = realpathSync(folder);
    if (above.includes(real)) throw badInput(`${folder} is a link to a folder above it.`, 'Remove the link.');
    for (const name of readdirSync(folder).sort()) {
      if (LITTER.test(name)) continue;
      const entry = statSync(join(folder, name));
      if (entry.isDirectory()) yield* filesUnder(root, `${prefix}${name}/`, [...above, real]);
      else if (entry.isFile()) yield { path: prefix + name, size: entry.size };
    }
  } catch (error) {
    throw fileError(error, 'read', folder, 'BAD_INPUT');
  }
}

async function prepareMuwerkFiles(
  contents: Map<string, Buffer>,
  folder: string,
  warn: (text: string) => void,
): Promise<void> {
  const documents: SettingsFiles<Document> = {};
  for (const name of SETTINGS_FILES) {
    const bytes = contents.get(name);
    const misnamed = [...contents.keys()].find((path) => isVariantOf(path, name));
    if (bytes) documents[name] = await parseDocument(decodeText(bytes), join(folder, name));
    else if (misnamed) warn(`muwerk reads only ${name}, and not ${misnamed}. Rename it.`);
  }
  for (const [name, settings] of Object.entries(prepareSettings(documents, warn))) {
    // munet overwrites a net.json that is not strict JSON, so only a file that is right as it stands is kept.
    const text = contents.get(name)?.toString() ?? '';
    const isRight = text.startsWith('{') && isDeepStrictEqual(tryParseJson(text), settings);
    if (!isRight) contents.set(name, Buffer.from(JSON.stringify(settings)));
  }
}

/** Such as `Net.json`, `net-default.json` or `net.json.txt`. */
function isVariantOf(path: string, name: string): boolean {
  return path.toLowerCase().replace(/[.-]default|\.txt$/g, '') === name;
}
