// Bundles the command line into dist/espctl.cjs.
import { readdirSync, rmSync } from 'node:fs';
import { join, sep } from 'node:path';
import { build } from 'esbuild';
import { ROOT } from './project.js';

/** The entry point. Each command sits behind a getter, so that a run evaluates only the modules that it uses. */
function entrySource() {
  const getters = readdirSync(join(ROOT, 'src', 'commands'), { recursive: true, encoding: 'utf8' })
    .filter((file) => file.endsWith('.ts'))
    .map((file) => file.slice(0, -3).split(sep))
    .sort()
    .map((words) => `get '${words.join(':')}'() { return require('./commands/${words.join('/')}.ts').default; }`);
  return `export { main } from './cli/main.ts';\nexport const COMMANDS = { ${getters.join(',\n')} };`;
}

rmSync(join(ROOT, 'dist', 'espctl.cjs.cache'), { force: true });
await build({
  absWorkingDir: ROOT,
  stdin: { contents: entrySource(), resolveDir: join(ROOT, 'src'), loader: 'ts' },
  outfile: 'dist/espctl.cjs',
  bundle: true,
  platform: 'node',
  target: 'node20',
  format: 'cjs',
  minifyWhitespace: true,
  minifySyntax: true,
  legalComments: 'none',
  // Its default entry requires its parts in a way that cannot be bundled.
  alias: { 'jsonc-parser': 'jsonc-parser/lib/esm/main.js' },
  external: ['serialport', 'typescript'],
  supported: { 'dynamic-import': false },
  define: { 'import.meta.url': 'BUNDLE_URL' },
  banner: { js: '"use strict";const BUNDLE_URL=require("node:url").pathToFileURL(__filename).href;' },
  logLevel: 'warning',
});
