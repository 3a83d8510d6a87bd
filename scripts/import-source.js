import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { ROOT } from './project.js';

/**
 * Imports a TypeScript module of the project, by its path from the root.
 * @param {string} path
 * @returns {Promise<unknown>}
 */
export async function importSource(path) {
  const outfile = join(ROOT, '.build', 'modules', `${path.replace(/\W/g, '-')}.mjs`);
  const entryPoints = [join(ROOT, path)];
  await build({ entryPoints, outfile, bundle: true, platform: 'node', format: 'esm', packages: 'external' });
  return import(pathToFileURL(outfile).href);
}
