// Builds espctl, and first installs the build tools where they are missing: on a fresh clone, and inside
// `npm install -g GIT_URL`, whose own install inherits "global" and so leaves them out.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, run } from './project.js';

if (!existsSync(join(ROOT, 'node_modules', 'esbuild'))) {
  console.error('Installing the npm packages into node_modules.');
  const flags = ['--global=false', '--prefix', '.', '--include=dev', '--ignore-scripts', '--loglevel=error'];
  run('npm', ['ci', ...flags, '--no-audit', '--no-fund'], { stdio: ['ignore', 2, 2] });
}
await import('./build.js');
run(process.execPath, ['node_modules/typescript/bin/tsc', '--project', 'tsconfig.library.json']);
