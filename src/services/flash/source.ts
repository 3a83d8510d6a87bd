import { existsSync } from 'node:fs';
import { badInput, EspctlError } from '../../core/errors.js';
import { LIMITS } from '../../core/limits.js';
import { describeLocation, isUrl } from '../../core/location.js';
import { parseImage, unpack } from '../../formats/image/image.js';
import { buildsFitting, looksLikeManifest, type Manifest, parseManifest, partsOf } from '../../formats/manifest.js';
import { readLocation } from '../../protocols/download.js';
import type { Board } from '../../protocols/loader/board.js';
import { isNativeUsb, type Port } from '../../protocols/serial/ports.js';
import type { Session } from '../../runtime/session.js';
import { createTask, type Task } from '../../runtime/task.js';
import { suitsBoard } from './checks.js';
import { type Piece, type PlacedPiece, pieceAt } from './piece.js';

export interface SourceChoice {
  /** One profile, YAML file, image or manifest, or any number of `OFFSET=FILE` pairs. */
  sources: string[];
  /** Options for a profile. */
  options: Record<string, string>;
  /** Write the files of pairs as they are, without reading them as images. */
  raw: boolean;
}

/** Returns the files for a board, once it is known. */
export type Source = (board: Board, port: Port, task: Task, signal: AbortSignal) => Promise<Piece[]>;

const PAIR = /^(0x[\da-f]+|\d+)=(.+)$/is;

/** Reads and checks all that can be, before any port is opened. */
export async function loadSource(
  session: Session,
  { sources, options, raw }: SourceChoice,
  adopts: boolean,
): Promise<Source> {
  const [first, ...others] = sources;
  const isSingle = first !== undefined && others.length === 0 && !PAIR.test(first);
  if (isSingle && (await isBuildable(first))) return buildSource(first, options, adopts);
  if (Object.keys(options).length > 0) throw new EspctlError('USAGE', '--set is for a profile or a YAML file.');

  const task = createTask(session, 'firmware');
  return task.run(async (signal) => {
    const read = (location: string): Promise<Buffer> => readLocation(location, LIMITS.imageBytes, task, signal);
    if (isSingle) return fileSource(await read(first), first, raw);
    const pieces: Piece[] = [];
    for (const { offset, location } of sources.map(parsePair)) {
      pieces.push(pieceAt(offset, await read(location), describeLocation(location), raw));
    }
    return async () => pieces;
  });
}

function parsePair(text: string): { offset: number; location: string } {
  const [, offset, location] = PAIR.exec(text) ?? [];
  if (offset !== undefined && location !== undefined) return { offset: Number(offset), location };
  throw badInput(
    `"${describeLocation(text)}" is not OFFSET=FILE.`,
    'With several files, each needs an offset: 0x10000=app.bin.',
  );
}

/** A bare word that names no file is treated as a profile, so that a typo gets the list of profiles. */
async function isBuildable(source: string): Promise<boolean> {
  if (isUrl(source) || source === '-') return false;
  if (/[./\\]/.test(source)) return /\.ya?ml$/i.test(source);
  const { isProfileName } = await import('../firmware/profiles.js');
  return isProfileName(source) || !existsSync(source);
}

async function buildSource(source: string, options: Record<string, string>, adopts: boolean): Promise<Source> {
  const { Releases } = await import('../ota/release.js');
  const { originOf } = await import('./origin.js');
  const { buildFirmware } = await import('../firmware/build.js');
  const { toRecipe } = await import('../firmware/recipe.js');
  const isOwnFile = toRecipe({ source, options }).file !== undefined;
  return async ({ chip }, port, task, signal) => {
    task.progress(`Building for the ${chip}`);
    const choice = isOwnFile
      ? { source, options, boardChip: chip }
      : { source, options: { console: hasOwnUsb(port) ? 'usb' : 'uart', ...options }, chip };
    // Read before the build, so that an edit during it counts as a change.
    const release = adopts ? await new Releases(task.session).open(source, choice.options) : undefined;
    const built = await buildFirmware(choice, task.session);
    const file = await readLocation(built.factoryImage ?? built.otaImage, LIMITS.imageBytes, task, signal);
    return [
      { ...imagePiece(file, `${built.name} ${built.version}`), origin: release && originOf(release, built, task) },
    ];
  };
}

async function fileSource(file: Buffer, location: string, raw: boolean): Promise<Source> {
  if (looksLikeManifest(file) || /\.json$/i.test(location))
    return manifestSource(await parseManifest(file, location), raw);
  const piece = imagePiece(file, describeLocation(location));
  return async () => [piece];
}

function imagePiece(file: Buffer, name: string): Piece {
  const image = parseImage(file, name);
  const offset = image.type === 'partition-table' ? undefined : image.flashOffset;
  return { name, image, bytes: unpack(file, name), offset };
}

function manifestSource(manifest: Manifest, raw: boolean): Source {
  // Boards that are flashed together share each download.
  const downloads = new Map<string, Promise<Buffer>>();
  return async (board, port, task, signal) => {
    let closest: PlacedPiece[] | undefined;
    // Most manifests do not say what a build needs, but its images do.
    for (const build of buildsFitting(manifest, { ...board, serialType: hasOwnUsb(port) ? 'cdc' : 'uart' })) {
      if (closest && (build.partsFault || build.parts.length === 0)) continue;
      const pieces: PlacedPiece[] = [];
      for (const { offset, location } of partsOf(manifest, build)) {
        const download = downloads.get(location) ?? readLocation(location, LIMITS.imageBytes, task, signal);
        downloads.set(location, download);
        pieces.push({ ...pieceAt(offset, await download, describeLocation(location), raw), isFromManifest: true });
      }
      if (suitsBoard(pieces, board)) return pieces;
      closest ??= pieces;
    }
    return closest ?? [];
  };
}

/** Espressif's USB bridge has the vendor id of the chips' own USB, but is wired to the UART. */
function hasOwnUsb(port: Port): boolean {
  return isNativeUsb(port) && port.usbId !== '303a:1002';
}
