import { badInput, EspctlError, messageOf } from '../core/errors.js';
import { asArray, asNumber, asObject, isObject, type Json, type JsonObject } from '../core/json.js';
import { formatBytes, LIMITS } from '../core/limits.js';
import { describeLocation, resolveLocation } from '../core/location.js';
import { listed } from '../core/text.js';
import { parseDocument } from './document.js';
import { decodeText } from './files.js';
import { formatRevision } from './image/chips.js';

/** An ESP Web Tools manifest, with the `ota` entries that ESPHome adds. Empty strings count as left out. */
export interface Manifest {
  /** Where it was read from, safe to print. */
  source: string;
  name: string | null;
  version: string | null;
  /** False asks Web Tools to erase the chip without a question. */
  promptErase: boolean;
  improvWaitSeconds: number | undefined;
  builds: Build[];
}

/** One chip's files. An error in `parts` or `ota` leaves the rest of the manifest usable. */
export interface Build {
  chipFamily: string;
  serialType: string | undefined;
  /** From `chipVariant`, such as `rev300`. */
  minRevision: number | undefined;
  /** From `flashSizeMB`. */
  flashBytes: number | undefined;
  parts: Part[];
  partsFault: string | undefined;
  ota: OtaEntry | undefined;
  otaFault: string | undefined;
}

export interface Part {
  /** A path or URL for `readLocation`. */
  location: string;
  offset: number;
}

export interface OtaEntry {
  location: string;
  md5: string;
  summary: string | undefined;
  releaseUrl: string | undefined;
}

const MANIFEST_HINT = 'A manifest is JSON with "name", "version" and "builds". `espctl ota manifest` writes one.';

/** Distinguishes a manifest from an image by its content. */
export function looksLikeManifest(bytes: Buffer): boolean {
  return /^\s*(\{|\/[/*])/.test(decodeText(bytes));
}

/** Reads a manifest that came from `location`, against which its paths are resolved. */
export async function parseManifest(bytes: Buffer, location: string): Promise<Manifest> {
  const source = describeLocation(location);
  if (bytes.length > LIMITS.replyBytes) {
    const message = `${source} is too large to be a manifest: the limit is ${formatBytes(LIMITS.replyBytes)}.`;
    throw new EspctlError('TOO_LARGE', message, { hint: MANIFEST_HINT });
  }
  const text = decodeText(bytes);
  if (text.trimStart().startsWith('<')) throw badInput(`${source} is a web page, not a manifest.`, MANIFEST_HINT);
  const document = await parseDocument(text, source, 'json');
  const root = asObject(document.value);
  const builds = asArray(root.builds).filter(isObject);
  if (builds.length === 0) throw badInput(`${source} is not a firmware manifest: it lists no "builds".`, MANIFEST_HINT);
  return {
    source,
    name: textOf(root.name) ?? null,
    // Without its quotes, 1.10 would be the number 1.1.
    version: textOf(typeof root.version === 'number' ? document.sourceOf(['version']) : root.version) ?? null,
    promptErase: root.new_install_prompt_erase === true || root.new_install_skip_erase === true,
    improvWaitSeconds: asNumber(root.new_install_improv_wait_time),
    builds: builds.map((build) => readBuild(build, location)),
  };
}

function textOf(value: Json | undefined): string | undefined {
  return typeof value === 'string' || typeof value === 'number' ? String(value).trim() || undefined : undefined;
}

function readBuild(build: JsonObject, base: string): Build {
  const [parts = [], partsFault] = orFault(() => asArray(build.parts).map((part) => readPart(asObject(part), base)));
  const [ota, otaFault] = orFault(() => (isObject(build.ota) ? readOta(build.ota, base) : undefined));
  const revision = /^rev(\d+)$/i.exec(textOf(build.chipVariant) ?? '')?.[1];
  return {
    chipFamily: textOf(build.chipFamily) ?? '',
    serialType: textOf(build.serialType),
    minRevision: revision === undefined ? undefined : Number(revision),
    flashBytes: Number(textOf(build.flashSizeMB)) * 2 ** 20 || undefined,
    parts,
    partsFault,
    ota,
    otaFault,
  };
}

function orFault<T>(read: () => T): [T | undefined, string | undefined] {
  try {
    return [read(), undefined];
  } catch (error) {
    return [undefined, messageOf(error)];
  }
}

function locationOf(entry: JsonObject, base: string): string {
  const path = textOf(entry.path);
  if (path === undefined) throw badInput('A "path" is missing.');
  return resolveLocation(base, path);
}

function readPart(part: JsonObject, base: string): Part {
  const offset = asNumber(part.offset);
  if (offset === undefined || !Number.isSafeInteger(offset) || offset < 0) {
    throw badInput(`The offset ${JSON.stringify(part.offset ?? null)} is not a whole number of bytes.`);
  }
  return { location: locationOf(part, base), offset };
}

function readOta(ota: JsonObject, base: string): OtaEntry {
  const md5 = textOf(ota.md5)?.toLowerCase() ?? '';
  if (!/^[\da-f]{32}$/.test(md5)) throw badInput('The "md5" is not 32 hex digits.');
  return { location: locationOf(ota, base), md5, summary: textOf(ota.summary), releaseUrl: textOf(ota.release_url) };
}

function buildsFor(manifest: Manifest, chip: string): Build[] {
  const builds = manifest.builds.filter(({ chipFamily }) => chipFamily === chip);
  if (builds.length > 0) return builds;
  const chips = [...new Set(manifest.builds.map(({ chipFamily }) => chipFamily || '(no chipFamily)'))];
  throw badInput(`${manifest.source} has no build for the ${chip}.`, `The manifest has builds for: ${listed(chips)}.`);
}

function brokenBuild({ source }: Manifest, chip: string, reason: string): EspctlError {
  return badInput(
    `The ${chip} build in ${source} is broken. ${reason}`,
    'Fix the manifest, or report this to its author.',
  );
}

/** What is known about the board that a build is chosen for. */
export interface Hardware {
  chip: string;
  serialType?: 'cdc' | 'uart';
  revision?: number;
  flashBytes?: number;
}

/** From this revision on, a chip does not run the builds for earlier ones. */
const REVISION_BREAK = 300;

function fits({ serialType, minRevision, flashBytes }: Build, board: Hardware): boolean {
  const { revision = minRevision ?? 0 } = board;
  const lowest = revision < REVISION_BREAK ? 0 : REVISION_BREAK;
  return (
    (serialType === undefined || serialType === board.serialType) &&
    (minRevision === undefined || (minRevision >= lowest && minRevision <= revision)) &&
    (flashBytes ?? 0) <= (board.flashBytes ?? Number.POSITIVE_INFINITY)
  );
}

/** The builds that the manifest offers for a board, the closest match first. */
export function buildsFitting(manifest: Manifest, board: Hardware): Build[] {
  const builds = buildsFor(manifest, board.chip);
  // The exact size is best, then a build for any size, then the nearest smaller one.
  const spareFlash = ({ flashBytes }: Build): number =>
    flashBytes === undefined ? 1 : Math.abs((board.flashBytes ?? 0) - flashBytes);
  const fitting = builds
    .filter((build) => fits(build, board))
    .sort(
      (one, other) =>
        Number(!one.serialType) - Number(!other.serialType) ||
        (other.minRevision ?? -1) - (one.minRevision ?? -1) ||
        spareFlash(one) - spareFlash(other),
    );
  if (fitting.length > 0) return fitting;
  throw badInput(
    `${manifest.source} has no ${board.chip} build for this board (${describeHardware(board)}).`,
    `The builds need: ${builds.map((build) => describeHardware({ ...build, revision: build.minRevision })).join('; ')}.`,
  );
}

function describeHardware(hardware: { serialType?: string } & Omit<Hardware, 'chip' | 'serialType'>): string {
  const { serialType, revision, flashBytes } = hardware;
  return [
    revision !== undefined && `revision ${formatRevision(revision)}`,
    flashBytes && `${formatBytes(flashBytes)} of flash`,
    serialType && (serialType === 'cdc' ? "the chip's own USB socket" : 'a USB-UART socket'),
  ]
    .filter(Boolean)
    .join(', ');
}

/** The files that a build writes over serial. */
export function partsOf(manifest: Manifest, build: Build): Part[] {
  const chip = build.chipFamily;
  if (build.partsFault) throw brokenBuild(manifest, chip, build.partsFault);
  if (build.parts.length > 0) return build.parts;
  const hint = build.ota ? 'Install it over the network: espctl ota update.' : MANIFEST_HINT;
  throw badInput(`The ${chip} build in ${manifest.source} has no "parts" to flash.`, hint);
}

/** The image to send over the network: that of the first build for the chip, as a device would choose. */
export function otaEntryFor(manifest: Manifest, chip: string): OtaEntry {
  const build = buildsFor(manifest, chip).find(({ ota, otaFault }) => ota ?? otaFault);
  if (build?.ota) return build.ota;
  if (build?.otaFault) throw brokenBuild(manifest, chip, build.otaFault);
  throw badInput(
    `The ${chip} build in ${manifest.source} has no "ota" image.`,
    'Install it over a cable: espctl flash.',
  );
}
