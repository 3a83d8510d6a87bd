// Bundles the command line into dist/espctl.cjs, and its launcher into dist/launch.cjs.
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, sep } from 'node:path';
import { build } from 'esbuild';
import { licenceNotices } from './build/licences.js';
import { ROOT } from './project.js';

const commands = readdirSync(join(ROOT, 'src', 'commands'), { recursive: true, encoding: 'utf8' })
  .filter((file) => file.endsWith('.ts'))
  .map((file) => file.slice(0, -3).replaceAll(sep, ':'))
  .sort();

/** The entry point. Each command sits behind a getter, so that a run evaluates only the modules that it uses. */
function entrySource() {
  const getters = commands.map(
    (id) => `get '${id}'() { return require('./commands/${id.replaceAll(':', '/')}.ts').default; }`,
  );
  return `export { main } from './cli/main.ts';\nexport const COMMANDS = { ${getters.join(',\n')} };`;
}

/** @satisfies {import('esbuild').BuildOptions} */
const COMMON_JS = {
  absWorkingDir: ROOT,
  bundle: true,
  platform: 'node',
  target: 'node20',
  format: 'cjs',
  minifyWhitespace: true,
  minifySyntax: true,
  legalComments: 'none',
  supported: { 'dynamic-import': false },
  define: { 'import.meta.url': 'BUNDLE_URL' },
  banner: { js: '"use strict";const BUNDLE_URL=require("node:url").pathToFileURL(__filename).href;' },
  logLevel: 'warning',
};

const { metafile } = await build({
  ...COMMON_JS,
  stdin: { contents: entrySource(), resolveDir: join(ROOT, 'src'), loader: 'ts' },
  outfile: 'dist/espctl.cjs',
  // Its default entry requires its parts in a way that cannot be bundled.
  alias: { 'jsonc-parser': 'jsonc-parser/lib/esm/main.js' },
  external: ['serialport', 'typescript'],
  metafile: true,
});
writeFileSync(join(ROOT, 'dist', 'LICENCES.txt'), licenceNotices(metafile));

// esbuild leaves regular expressions unescaped. All in ASCII, the bundle is read in well under half the time.
const bundlePath = join(ROOT, 'dist', 'espctl.cjs');
const bundle = readFileSync(bundlePath, 'utf8').replace(
  /[\u0080-\uffff]/g,
  (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
);
writeFileSync(bundlePath, bundle);

const hash = createHash('sha256').update(bundle).digest('hex').slice(0, 16);
await build({
  ...COMMON_JS,
  entryPoints: ['src/cli/launch.ts'],
  outfile: 'dist/launch.cjs',
  define: { ...COMMON_JS.define, BUILD: JSON.stringify({ hash, commands }) },
});
