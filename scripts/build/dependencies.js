import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../project.js';

/**
 * Fails unless every library that the source imports is a runtime dependency. `npm audit --omit=dev` sees only those.
 * @param {import('esbuild').Metafile} metafile
 */
export function checkDependencies({ inputs }) {
  const { dependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  for (const [file, { imports }] of Object.entries(inputs).filter(([file]) => file.startsWith('src/'))) {
    for (const { path } of imports) {
      const name = /^.*node_modules\/((@[^/]+\/)?[^/]+)/.exec(path)?.[1];
      if (name && !dependencies[name]) throw new Error(`${file} imports ${name}. Add it to "dependencies".`);
    }
  }
}
