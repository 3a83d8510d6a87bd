// Formats and lints the firmware's C++ and all Python, and type-checks the Python of the components.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, run } from '../project.js';

const CPPCHECK_FLAGS = [
  '--quiet',
  '--error-exitcode=1',
  '--language=c++',
  '--std=c++20',
  '--enable=warning,performance,portability',
  '--inline-suppr',
  // Older releases take a string_view for something large.
  '--suppress=passedByValue',
];

/** @param {string} folder */
function cppFiles(folder) {
  const files = readdirSync(join(ROOT, folder), { recursive: true, encoding: 'utf8' });
  return files.filter((file) => /\.(cpp|h)$/.test(file)).map((file) => join(folder, file));
}

/** @param {boolean} fix */
export function lintFirmware(fix) {
  run('clang-format', [...(fix ? ['-i'] : ['--dry-run', '--Werror']), ...cppFiles('firmware')]);
  run('cppcheck', [...CPPCHECK_FLAGS, 'firmware/components']);
  run('ruff', ['format', '--quiet', ...(fix ? [] : ['--check'])]);
  run('ruff', ['check', '--quiet', ...(fix ? ['--fix'] : [])]);
  run('mypy', ['firmware/components']);
}
