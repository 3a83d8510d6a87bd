// Starts the bundle through V8's code cache, which saves compiling it on every run. There is one cache a command,
// holding what that command ran. Any fault in a cache costs only the saving.
import * as fs from 'node:fs';
import Module from 'node:module';
import { dirname, join } from 'node:path';
import { Script } from 'node:vm';
import * as zlib from 'node:zlib';
import { cacheFolder } from '../core/paths.js';

/** Set by the build. */
declare const BUILD: { hash: string; commands: string[] };

const argv = process.argv.slice(2);
const bundle = join(__dirname, 'espctl.cjs');
const command = BUILD.commands.find((id) => id === `${argv[0]}:${argv[1]}` || id === argv[0]);
const cacheName = argv.includes('--help') ? 'help' : (command ?? (argv[0] === '--version' ? 'version' : 'help'));

function cachePath(): string {
  const build = `${BUILD.hash}-${process.version}-${process.arch}`;
  return join(cacheFolder(process.env), 'code', build, cacheName.replace(':', '-'));
}

/** A cache is code, so it must be this user's own. V8 does not notice a damaged one, hence the checksum. */
function readCache(): Buffer | undefined {
  try {
    const path = cachePath();
    if (process.getuid && fs.statSync(path).uid !== process.getuid()) return undefined;
    const file = fs.readFileSync(path);
    const data = file.subarray(0, -4);
    return zlib.crc32(data) === file.readUInt32LE(data.length) ? data : undefined;
  } catch {
    return undefined;
  }
}

function writeCache(script: Script): void {
  let draft: string | undefined;
  try {
    const path = cachePath();
    const builds = dirname(dirname(path));
    if (!fs.existsSync(dirname(path))) fs.rmSync(builds, { recursive: true, force: true });
    fs.mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    const data = script.createCachedData();
    const checksum = Buffer.alloc(4);
    checksum.writeUInt32LE(zlib.crc32(data));
    draft = `${path}.${process.pid}`;
    fs.writeFileSync(draft, Buffer.concat([data, checksum]), { mode: 0o600 });
    fs.renameSync(draft, path);
  } catch {
    if (draft) fs.rm(draft, () => {});
  }
}

const cachedData = readCache();
const source = `(function(exports,require,module,__filename,__dirname){${fs.readFileSync(bundle, 'latin1')}\n})`;
const script = new Script(source, { filename: bundle, cachedData });
if (!cachedData || script.cachedDataRejected) process.once('exit', (code) => code === 0 && writeCache(script));

// oclif requires the bundle to find the commands, and must get this copy.
const loaded = Object.assign(new Module(bundle), { filename: bundle, loaded: true });
require.cache[bundle] = loaded;
script.runInThisContext()(loaded.exports, require, loaded, bundle, __dirname);
loaded.exports.main(argv);
