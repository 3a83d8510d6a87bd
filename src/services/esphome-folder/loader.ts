import { statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { basename, join, sep } from 'node:path';
import { oneAtATime } from '../../core/async.js';
import { badInput, EspctlError } from '../../core/errors.js';
import { isObject, tryParseJson } from '../../core/json.js';
import { keepSecret } from '../../core/secrets.js';
import { shorten } from '../../core/text.js';
import { fingerprint, readIfPresent } from '../../store/files.js';
import { PRIVATE, writeAtomically } from '../../store/write.js';
import { buildFolder } from '../firmware/build.js';
import { withFolder } from '../firmware/folder-lock.js';
import { firmwareFolder } from '../firmware/profiles.js';
import { type Recipe, toRecipe } from '../firmware/recipe.js';
import { runTool } from '../firmware/tool.js';
import { type BuildContext, esphomePython, PROGRESS_SUBJECT, pinnedEsphome } from '../firmware/toolchain.js';
import type { YamlNode } from './node.js';

/** After this long ESPHome is asked again about remote packages and components. Their `refresh:` then decides. */
const REMOTE_MAX_AGE_MS = 60 * 60 * 1000;
const MAX_ERROR_LENGTH = 400;

/** What ESPHome made of a file. A package has neither `node` nor `error`. */
export interface LoadedFile {
  node?: YamlNode;
  error?: string;
  /** Every path that was read, or looked for. */
  watched: string[];
  readsEnvironment: boolean;
}

/** Starting ESPHome takes most of a second, so its answer is kept until a file that it read changes. */
interface CacheEntry {
  key: string;
  fingerprints: string[];
  expiresAt?: number;
  loaded: LoadedFile;
}

/** Runs one loader for each processor at most. */
const lanes = Array.from({ length: availableParallelism() }, oneAtATime);
let started = 0;

/** The build uses the same data folder, and so the same copy of each remote package. */
function placesFor(recipe: Recipe, env: NodeJS.ProcessEnv): Record<'folder' | 'data' | 'cache' | 'key', string> {
  const folder = buildFolder(recipe, env);
  const key = JSON.stringify([env.ESPCTL_ESPHOME, pinnedEsphome(), firmwareFolder(), recipe.options]);
  return { folder, data: join(folder, 'data'), cache: join(folder, 'node.json'), key };
}

function readCache(path: string, key: string): CacheEntry | undefined {
  const entry = tryParseJson(readIfPresent(path) ?? '') as CacheEntry | undefined;
  if (entry?.key !== key) return undefined;
  const { loaded, fingerprints } = entry;
  return loaded.watched.every((path, index) => fingerprint(path) === fingerprints[index]) ? entry : undefined;
}

/** The node as ESPHome last read it, unless one of its files has changed since. Never starts ESPHome. */
export function cachedNode(
  file: string,
  options: Record<string, string>,
  env: NodeJS.ProcessEnv,
): YamlNode | undefined {
  const { cache, key } = placesFor(toRecipe({ source: file, options }), env);
  const node = readCache(cache, key)?.loaded.node;
  return node && { ...node, file };
}

function writeCache(path: string, key: string, loaded: LoadedFile, data: string, startedAt: number): void {
  const { watched, error, readsEnvironment } = loaded;
  const fingerprints = watched.map(fingerprint);
  const local = watched.filter((path) => !path.startsWith(data + sep));
  const wasEditedMeanwhile = local.some((path) => {
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats?.isFile() && stats.ctimeMs > startedAt;
  });
  if (error !== undefined || readsEnvironment || wasEditedMeanwhile) return;
  const expiresAt = local.length < watched.length ? Date.now() + REMOTE_MAX_AGE_MS : undefined;
  writeAtomically(path, JSON.stringify({ key, fingerprints, expiresAt, loaded } satisfies CacheEntry), PRIVATE);
}

async function runLoader(file: string, options: object, data: string, context: BuildContext): Promise<LoadedFile> {
  const { command, env } = await esphomePython(context);
  const lines: string[] = [];
  await runTool(command, [firmwareFolder('tools', 'read_node.py'), file, JSON.stringify(options)], {
    // ESPHome's hash of a configuration must not depend on the order of a Python set.
    env: { ...env, ESPHOME_DATA_DIR: data, PYTHONHASHSEED: '0' },
    signal: context.signal,
    onLine: (line) => lines.push(line),
  });
  const result = tryParseJson(lines.findLast((line) => line.startsWith('{"watched"')) ?? '');
  if (isObject(result)) return result as unknown as LoadedFile;
  // The rest of a traceback may quote the configuration.
  const cause = lines.map((line) => /^[\w.]+(Error|Exception)\b/.exec(line)?.[0]).findLast(Boolean) ?? 'no answer';
  throw new EspctlError('TOOL_FAILED', `ESPHome's loader failed on ${basename(file)} (${cause}).`, {
    hint: `\`esphome config\` shows the cause. espctl is made for ESPHome ${pinnedEsphome()}: if ESPCTL_ESPHOME is set, try without it.`,
  });
}

/** Has ESPHome resolve and validate a file, with `options` as substitutions. Builds nothing. */
export async function loadFile(
  source: string,
  options: Record<string, string>,
  context: BuildContext,
): Promise<LoadedFile> {
  const recipe = toRecipe({ source, options });
  const { file = source } = recipe;
  const { folder, data, cache, key } = placesFor(recipe, context.env);
  const onWait = (): void => context.ui.progress(PROGRESS_SUBJECT, `Waiting for a build of ${recipe.name}`);
  const load = async (): Promise<LoadedFile> => {
    const startedAt = Date.now();
    const fresh = await runLoader(file, options, data, context);
    writeCache(cache, key, fresh, data, startedAt);
    return fresh;
  };
  const inLane = (work: () => Promise<LoadedFile>): Promise<LoadedFile> =>
    lanes[started++ % lanes.length]?.(work) ?? work();
  const cached = readCache(cache, key);
  const isFresh = cached && (cached.expiresAt === undefined || cached.expiresAt >= Date.now());
  const loaded = isFresh
    ? cached.loaded
    : await inLane(() => withFolder(folder, context.signal, onWait, load)).finally(() =>
        context.ui.progress(PROGRESS_SUBJECT, undefined),
      );
  for (const password of loaded.node?.passwords ?? []) keepSecret(password);
  return { ...loaded, node: loaded.node && { ...loaded.node, file } };
}

/** The node that a file defines. Throws for a package or a faulty file. */
export function requireNode({ node, error }: Pick<LoadedFile, 'node' | 'error'>, file: string): YamlNode {
  if (node) return node;
  if (error === undefined) {
    throw badInput(`${basename(file)} names no node.`, 'It may be a package. Use the file that includes it.');
  }
  const sentence = shorten(error, MAX_ERROR_LENGTH).replace(/(?<![.?…])$/, '.');
  throw badInput(
    sentence.startsWith(`${basename(file)}, line`) ? sentence : `ESPHome cannot read ${basename(file)}: ${sentence}`,
    '`esphome config` shows every fault.',
  );
}
