import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { badInput } from '../../core/errors.js';
import { tryParseJson } from '../../core/json.js';
import { cacheFolder } from '../../core/paths.js';
import { readIfPresent, writeAtomically } from '../../store/files.js';
import { keepElf } from '../crash/elf.js';
import { type Artifacts, findImages, type Images, writeArtifacts } from './artifacts.js';
import { explainFailure } from './diagnosis.js';
import { ejectProfile, isPythonCache, profileParts } from './eject.js';
import { withFolder } from './folder-lock.js';
import { type BuildChoice, chipName, type Recipe, toRecipe } from './recipe.js';
import { runTool } from './tool.js';
import { type BuildContext, type Esphome, ensureEsphome, PROGRESS_SUBJECT, pinnedEsphome } from './toolchain.js';

export interface Build extends Artifacts {
  /** Everything that ESPHome printed in the last build of this source for this chip. */
  log: string;
}

const KEEP_UNUSED_IMAGES_MS = 7 * 24 * 60 * 60 * 1000;

function shortHash(parts: Iterable<string | Buffer>): string {
  const hash = createHash('sha256');
  for (const part of parts) hash.update(part).update('\0');
  return hash.digest('hex').slice(0, 12);
}

function* contentsOf(path: string, root = path): Generator<string | Buffer> {
  if (isPythonCache(path)) return;
  yield relative(root, path);
  if (statSync(path).isFile()) yield readFileSync(path);
  else for (const entry of readdirSync(path).sort()) yield* contentsOf(join(path, entry), root);
}

/** Names everything that goes into a bundled profile's image. */
export function fingerprint(recipe: Recipe): string {
  const sources = recipe.file ? [] : profileParts(recipe.name).flatMap(([path]) => [...contentsOf(path)]);
  return shortHash([JSON.stringify(Object.entries(recipe.options).sort()), ...sources]);
}

function showProgress({ ui }: BuildContext, line: string): void {
  const [, done, total] = /^\[(\d+)\/(\d+)\]/.exec(line) ?? [];
  const [, step] = /^INFO (Reading configuration|Generating C\+\+|(?:Downloading|Installing) .*)/.exec(line) ?? [];
  if (done) ui.progress(PROGRESS_SUBJECT, 'Compiling', Number(done) / Number(total));
  else if (step) ui.progress(PROGRESS_SUBJECT, step);
}

async function compile(recipe: Recipe, folder: string, log: string, context: BuildContext): Promise<Images> {
  const esphome = await ensureEsphome(context);
  // ESPHome writes beside the YAML file, so a bundled profile is built from a copy.
  rmSync(join(folder, 'source'), { recursive: true, force: true });
  const file = recipe.file ?? ejectProfile(recipe.name, join(folder, 'source')).file;
  const substitutions = Object.entries({ ...recipe.options, ...(recipe.chip && { chip: recipe.chip }) });
  const args = [...esphome.args, ...substitutions.flatMap((pair) => ['-s', ...pair])];
  const data = join(folder, 'data');
  const onLine = (line: string) => showProgress(context, line);
  writeFileSync(log, '', { mode: 0o600 });
  const env = { ...esphome.env, ESPHOME_DATA_DIR: data };
  if (recipe.requiredChip) checkChip(recipe, await configuredChip({ ...esphome, args, env }, file, context.signal));
  if (!(await runTool(esphome.command, [...args, 'compile', file], { env, signal: context.signal, log, onLine }))) {
    throw explainFailure(`Building ${recipe.name}`, log);
  }
  const images = findImages(data, file, pinnedEsphome());
  checkChip(recipe, images.chip);
  keepElf(images.otaImage, JSON.stringify(recipe), context.env);
  return images;
}

/** Asks ESPHome, which takes seconds where a build takes minutes. Undefined for a faulty file: the build explains it. */
async function configuredChip(
  { command, args, env }: Esphome,
  file: string,
  signal: AbortSignal,
): Promise<string | undefined> {
  // The output holds passwords, so it goes into no log.
  const lines: string[] = [];
  const isValid = await runTool(command, [...args, 'config', file], {
    env,
    signal,
    onLine: (line) => lines.push(line),
  });
  const [, variant, platform] = /^esp32:\n(?: .*\n)*? {2}variant: (\w+)|^(esp8266|host):/m.exec(lines.join('\n')) ?? [];
  const chip = variant ?? platform;
  return isValid && chip ? chipName(chip) : undefined;
}

function checkChip({ file, requiredChip }: Recipe, chip: string | undefined): void {
  if (!requiredChip || !chip || chip === requiredChip) return;
  const hint = 'In your own file the chip is chosen by its esp32:, esp8266: or host: block.';
  throw badInput(`${file} is for ${chip}, not for ${requiredChip}.`, hint);
}

function dropUnusedImages(folder: string): void {
  for (const path of readdirSync(folder).map((entry) => join(folder, entry))) {
    if (Date.now() - statSync(path).mtimeMs > KEEP_UNUSED_IMAGES_MS) rmSync(path, { recursive: true, force: true });
  }
}

/** A bundled profile is compiled only when something changed. A user's file may include anything, so always. */
async function imagesFor(recipe: Recipe, folder: string, log: string, context: BuildContext): Promise<Artifacts> {
  const shelf = join(folder, 'images', fingerprint(recipe));
  const record = join(shelf, 'build.json');
  const kept = recipe.file ? undefined : (tryParseJson(readIfPresent(record) ?? '') as Artifacts | undefined);
  if (kept && existsSync(kept.otaImage)) {
    utimesSync(shelf, new Date(), new Date());
    return kept;
  }
  const artifacts = writeArtifacts(await compile(recipe, folder, log, context), shelf, recipe.name);
  writeAtomically(record, JSON.stringify(artifacts));
  dropUnusedImages(join(folder, 'images'));
  return artifacts;
}

/** Where a source is built. ESPHome's data folder is `data` in it. */
export function buildFolder(recipe: Pick<Recipe, 'name' | 'file' | 'chip'>, env: NodeJS.ProcessEnv): string {
  const slot = `${recipe.file ? shortHash([recipe.file]) : recipe.name}-${recipe.chip?.replace(/\W/g, '') ?? 'own'}`;
  return join(cacheFolder(env), 'firmware', 'builds', slot);
}

/** Builds a profile or a YAML file. The images and their manifest go to `out`, or else stay in the cache. */
export async function buildFirmware(choice: BuildChoice & { out?: string }, context: BuildContext): Promise<Build> {
  const recipe = toRecipe(choice);
  const folder = buildFolder(recipe, context.env);
  const log = join(folder, 'build.log');
  const onWait = () => context.ui.progress(PROGRESS_SUBJECT, `Waiting for another build of ${recipe.name}`);
  return withFolder(folder, context.signal, onWait, async () => {
    const cached = await imagesFor(recipe, folder, log, context);
    return { ...(choice.out === undefined ? cached : writeArtifacts(cached, resolve(choice.out), recipe.name)), log };
  }).finally(() => context.ui.progress(PROGRESS_SUBJECT, undefined));
}
