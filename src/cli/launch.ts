// Loads the chunks in dist/ through V8's code cache, which saves compiling them on every run. There is one cache for
// each command, holding what that command ran.
import { readFileSync } from 'node:fs';
import Module from 'node:module';
import { join, sep } from 'node:path';
import { Script } from 'node:vm';
import { cacheFolder } from '../core/paths.js';
import { readCodeCache, writeCodeCache } from './code-cache.js';
import type { Commands } from './main.js';

/** Set by the build. */
declare const BUILD: { hash: string; commands: string[] };

const argv = process.argv.slice(2);

function cachePath(): string | undefined {
  const command = BUILD.commands.find((id) => id === `${argv[0]}:${argv[1]}` || id === argv[0]);
  const name = argv.includes('--help') ? 'help' : (command?.replace(':', '-') ?? 'help');
  try {
    return join(cacheFolder(process.env), 'code', `${BUILD.hash}-${process.version}-${process.arch}`, name);
  } catch {
    // This user has no home.
    return undefined;
  }
}

const path = cachePath();
const cache = path === undefined ? new Map<string, Buffer>() : readCodeCache(path);
const scripts = new Map<string, Script>();
let isCacheShort = false;

function load(id: string): unknown {
  if (!id.startsWith('./')) return require(id);
  const filename = __dirname + sep + id.slice(2);
  const known = require.cache[filename];
  if (known) return known.exports;
  const source = `(function(exports,require,module,__filename,__dirname){${readFileSync(filename, 'latin1')}\n})`;
  const script = new Script(source, { filename, cachedData: cache.get(id) });
  isCacheShort ||= script.cachedDataRejected !== false;
  scripts.set(id, script);
  const chunk = Object.assign(new Module(filename), { filename, loaded: true });
  // oclif asks Node itself for the commands, and must get these copies.
  require.cache[filename] = chunk;
  script.runInThisContext()(chunk.exports, load, chunk, filename, __dirname);
  return chunk.exports;
}

process.once('exit', (code) => {
  if (code !== 0 || !isCacheShort || path === undefined) return;
  const compiled = (): [string, Buffer][] => [...scripts].map(([id, script]) => [id, script.createCachedData()]);
  writeCodeCache(path, () => new Map([...cache, ...compiled()]));
});

// oclif's check of Node's version is slow, and looks for its own package.json where ours is.
process.env.OCLIF_DISABLE_ENGINE_WARNING = '1';
const { COMMANDS } = load('./commands.cjs') as { COMMANDS: Commands };
(load('./main.cjs') as typeof import('./main.js')).main(argv, COMMANDS);
