import { dirname, isAbsolute, relative, resolve, sep } from 'node:path';
import { parseUrl } from '../../core/address.js';
import { badInput } from '../../core/errors.js';
import type { JsonObject } from '../../core/json.js';
import { LIMITS } from '../../core/limits.js';
import { isUrl } from '../../core/location.js';
import { listed } from '../../core/text.js';
import type { Label } from '../../drivers/capabilities/ota.js';
import { readInput } from '../../formats/files.js';
import { findChip } from '../../formats/image/chips.js';
import { type Image, recogniseImage } from '../../formats/image/image.js';
import { looksLikeManifest } from '../../formats/manifest.js';
import { readIfPresent, writeAtomically } from '../../store/files.js';
import { HOST, headerOf, toUpdateImage, type UpdateImage } from './image.js';
import { isSameVersion } from './verify.js';

export interface ManifestDraft {
  files: string[];
  name?: string;
  version?: string;
  summary?: string;
  releaseUrl?: string;
  /** Where the images will be served; the paths are then full URLs. */
  baseUrl?: string;
  /** The file to write. Without it nothing is written, and paths start from the first image's folder. */
  out?: string;
}

/** What one chip has: an application for updates, a whole flash for a cable, or both. */
interface Files {
  app?: UpdateImage;
  whole?: Image & { source: string };
}

/** Makes a manifest that ESP Web Tools, ESPHome devices and espctl can all read. */
export async function writeManifest(draft: ManifestDraft, signal: AbortSignal): Promise<JsonObject> {
  const byChip = await readImages(draft.files, signal);
  const apps = [...byChip.values()].flatMap(({ app }) => app ?? []);
  const labels = [...byChip.values()].map(labelOf);
  const version = stated('version', draft.version, labels);
  const contradicted = apps.find((app) => app.version !== undefined && !isSameVersion(app.version, version));
  if (contradicted) {
    throw badInput(
      `${contradicted.source} reports version ${contradicted.version}, not ${version}.`,
      'A device would be offered this update forever. Leave --version out, or build it again.',
    );
  }
  const manifest = {
    name: stated('name', draft.name, labels),
    version,
    // Without this, Web Tools erases the chip and does not ask.
    new_install_prompt_erase: true,
    builds: [...byChip].map(([chipFamily, files]) => ({ chipFamily, ...entriesOf(files, draft) })),
  };
  if (draft.out !== undefined) save(draft.out, manifest);
  return manifest;
}

async function readImages(paths: string[], signal: AbortSignal): Promise<Map<string, Files>> {
  const byChip = new Map<string, Files>();
  for (const source of paths) {
    const bytes = await readInput(source, LIMITS.imageBytes, signal);
    const image = recogniseImage(bytes, source);
    const app = image?.type === 'factory' ? undefined : toUpdateImage(bytes, source);
    // An ESP8266 accepts the same file over a cable and over the network.
    const isWhole = image?.flashOffset !== undefined && !image.gzip && (!app || image.chip === 'ESP8266');
    const chip = String(app?.chip ?? image?.chip);
    if (chip !== HOST && !findChip(chip)) {
      throw badInput(`${source} is for an ${chip}, which espctl has no name for.`, 'Write its manifest entry by hand.');
    }
    const known = byChip.get(chip) ?? {};
    const other = app ? known.app : known.whole;
    if (other) throw badInput(`${other.source} and ${source} are both for ${chip}.`, 'Use only one of them.');
    byChip.set(chip, { ...known, ...(app && { app }), ...(isWhole && { whole: { ...image, source } }) });
  }
  return byChip;
}

function labelOf({ app, whole }: Files): Label {
  return app ? { name: app.name ?? app.header.name, version: app.version ?? app.header.version } : headerOf(whole);
}

function stated(what: keyof Label, given: string | undefined, labels: Label[]): string {
  if (given?.trim()) return given.trim();
  const values = [...new Set(labels.flatMap((label) => label[what] ?? []))];
  if (values[0] && values.length === 1) return values[0];
  const problem = values.length > 1 ? `differ in their ${what}: ${listed(values)}` : `do not state their ${what}`;
  throw badInput(`The images ${problem}.`, `Pass --${what}, as the device reports it.`);
}

function entriesOf({ app, whole }: Files, draft: ManifestDraft): JsonObject {
  const notes = { summary: draft.summary, release_url: draft.releaseUrl };
  return {
    parts: whole && [{ path: pathTo(whole.source, draft), offset: whole.flashOffset ?? 0 }],
    ota: app && { path: pathTo(app.source, draft), md5: app.md5, ...notes },
  };
}

function pathTo(file: string, { files, out, baseUrl }: ManifestDraft): string {
  const onDisk = relative(dirname(resolve(out ?? files[0] ?? '')), resolve(file));
  if (isAbsolute(onDisk))
    throw badInput(`${file} is on another drive than the manifest.`, 'Copy it beside the manifest.');
  const path = onDisk.split(sep).map(encodeURIComponent).join('/');
  if (baseUrl !== undefined) return new URL(path, baseUrl.replace(/\/?$/, '/')).href;
  if (!path.includes('http')) return path;
  throw badInput(
    `An ESPHome device would treat "${path}" as a full URL, since it contains "http".`,
    'Rename it, or pass --base-url.',
  );
}

export function checkWebUrl(text: string): string {
  const url = isUrl(text) ? parseUrl(text) : undefined;
  if (url && !url.password) return text;
  throw badInput(`"${text}" is not a public URL.`, 'Start it with http:// or https://, and leave any login out.');
}

function save(path: string, manifest: JsonObject): void {
  const present = readIfPresent(path);
  if (present?.length && !looksLikeManifest(present)) {
    throw badInput(`${path} exists, and is not a manifest.`, 'Choose another file for --out.');
  }
  writeAtomically(path, `${JSON.stringify(manifest, null, 2)}\n`);
}
