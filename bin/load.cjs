// Loads the bundle through V8's code cache, which saves compiling it on every run. Any fault costs only that saving.
const fs = require('node:fs');
const Module = require('node:module');
const path = require('node:path');
const vm = require('node:vm');

const bundle = path.join(__dirname, '..', 'dist', 'espctl.cjs');
if (!fs.existsSync(bundle)) {
  process.stderr.write('espctl is not built yet. Run `npm install` in its folder.\n');
  process.exit(1);
}

// The cache is code, so it is made by the build and lies beside the bundle, under the same ownership. V8 itself
// refuses one from another version of Node.
const cachePath = `${bundle}.cache`;
const source = fs.readFileSync(bundle, 'utf8');
/** @type {Buffer | undefined} */
let cachedData;
try {
  cachedData = fs.readFileSync(cachePath);
} catch {}

const script = new vm.Script(`(function(exports,require,module,__filename,__dirname){${source}\n})`, {
  filename: bundle,
  cachedData,
});
const loaded = new Module(bundle);
// oclif requires the bundle to find the commands, and must get this copy.
require.cache[bundle] = Object.assign(loaded, { filename: bundle, loaded: true });
script.runInThisContext()(loaded.exports, Module.createRequire(bundle), loaded, bundle, path.dirname(bundle));

module.exports = { ...loaded.exports, script, cachePath };
