// Bundles the command line into dist/: a chunk for each command, the library, the chunks that they share, and the launcher.
import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join, sep } from 'node:path';
import { build } from 'esbuild';
import { buildChunks } from './build/chunks.js';
import { checkDependencies } from './build/dependencies.js';
import { licenceNotices } from './build/licences.js';
import { ROOT } from './project.js';

const DIST = join(ROOT, 'dist');
const commands = readdirSync(join(ROOT, 'src', 'commands'), { recursive: true, encoding: 'utf8' })
  .filter((file) => file.endsWith('.ts'))
  .map((file) => file.slice(0, -3).replaceAll(sep, ':'))
  .sort();
/** @param {string} id */
const chunkName = (id) => `command-${id.replaceAll(':', '-')}`;

const { chunks, metafile } = await buildChunks({
  main: 'src/cli/main.ts',
  library: 'src/index.ts',
  ...Object.fromEntries(commands.map((id) => [chunkName(id), `src/commands/${id.replaceAll(':', '/')}.ts`])),
});
checkDependencies(metafile);
// What oclif loads to find the commands. Each sits behind a getter, so that a run loads only its own.
const getters = commands.map((id) => `get '${id}'(){return require('./${chunkName(id)}.cjs').default}`);
chunks.push({ name: 'commands.cjs', code: `exports.COMMANDS={${getters.join(',\n')}};` });
const exported = metafile.outputs['dist/library.cjs']?.exports.join(', ');
chunks.push({
  name: 'index.js',
  code: `import library from './library.cjs';\nexport const { ${exported} } = library;\n`,
});

rmSync(DIST, { recursive: true, force: true });
mkdirSync(DIST);
const hash = createHash('sha256');
for (const { name, code } of chunks) {
  writeFileSync(join(DIST, name), code);
  hash.update(code);
}
writeFileSync(join(DIST, 'LICENCES.txt'), licenceNotices(metafile));

await build({
  absWorkingDir: ROOT,
  entryPoints: ['src/cli/launch.ts'],
  outfile: 'dist/launch.cjs',
  bundle: true,
  platform: 'node',
  target: 'node20',
  define: { BUILD: JSON.stringify({ hash: hash.digest('hex').slice(0, 16), commands }) },
  logOverride: { 'empty-import-meta': 'silent' },
});
