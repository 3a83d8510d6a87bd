import { existsSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { badInput } from '../../core/errors.js';
import { LIMITS } from '../../core/limits.js';
import { cacheFolder } from '../../core/paths.js';
import { type BuildId, buildTimeIn } from '../../formats/crash-log.js';
import { readInput } from '../../formats/files.js';
import { digest } from '../../formats/image/bytes.js';
import { PRIVATE, writeAtomically } from '../../store/write.js';

export interface Elf extends BuildId {
  path: string;
  elfSha256: string;
}

/** For each source. A board may run an older build than the latest. */
const KEPT_BUILDS = 10;
/** A kept file is named `SOURCE_SHA256_TIME.elf`, so that finding one reads none. */
const KEPT_NAME = /^(\w+)_([\da-f]{64})_([\d+-]*)\.elf$/;

const folderOf = (env: NodeJS.ProcessEnv): string => join(cacheFolder(env), 'firmware', 'elf');
const compactTime = (builtAt = ''): string => builtAt.replace(/[ :]/g, '');
const describe = (path: string, bytes: Buffer): Elf => ({
  path,
  elfSha256: digest('sha256', bytes),
  builtAt: buildTimeIn(bytes),
});

function keptElfs(env: NodeJS.ProcessEnv): (Elf & { source: string })[] {
  const folder = folderOf(env);
  return (existsSync(folder) ? readdirSync(folder) : []).flatMap((name) => {
    const [, source, elfSha256, builtAt] = KEPT_NAME.exec(name) ?? [];
    return source && elfSha256 ? [{ path: join(folder, name), source, elfSha256, builtAt: builtAt || undefined }] : [];
  });
}

/** Keeps the ELF file that lies beside a freshly built image. It holds the same passwords as the image. */
export function keepElf(image: string, source: string, env: NodeJS.ProcessEnv): void {
  const built = join(dirname(image), 'firmware.elf');
  if (!existsSync(built)) return;
  const bytes = readFileSync(built);
  const { elfSha256, builtAt } = describe(built, bytes);
  const sourceKey = digest('sha256', source).slice(0, 12);
  writeAtomically(join(folderOf(env), `${sourceKey}_${elfSha256}_${compactTime(builtAt)}.elf`), bytes, PRIVATE);
  const paths = keptElfs(env).flatMap((elf) => (elf.source === sourceKey ? [elf.path] : []));
  const newestFirst = paths.sort((one, other) => statSync(other).mtimeMs - statSync(one).mtimeMs);
  for (const path of newestFirst.slice(KEPT_BUILDS)) rmSync(path, { force: true });
}

export async function readElf(path: string, signal: AbortSignal): Promise<Elf> {
  const hint = 'Name the .elf file that the build left beside the .bin.';
  if (path === '-') throw badInput('An ELF file cannot be read from stdin.', hint);
  const bytes = await readInput(path, LIMITS.elfBytes, signal);
  if (bytes.toString('latin1', 0, 4) !== '\x7fELF') throw badInput(`${path} is not an ELF file.`, hint);
  return describe(path, bytes);
}

/** Returns undefined when nothing is known about the build. */
export function isElfOf(elf: Elf, { elfSha256, builtAt }: BuildId): boolean | undefined {
  if (elfSha256) return elf.elfSha256.startsWith(elfSha256);
  return builtAt ? compactTime(elf.builtAt) === compactTime(builtAt) : undefined;
}

/** The kept ELF file of a build. Two builds from the same second cannot be told apart by their time. */
export function findKeptElf(build: BuildId, env: NodeJS.ProcessEnv): Elf | undefined {
  const [first, ...others] = keptElfs(env).filter((elf) => isElfOf(elf, build));
  return others.every(({ elfSha256 }) => elfSha256 === first?.elfSha256) ? first : undefined;
}
