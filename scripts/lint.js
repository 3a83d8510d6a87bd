// Lints all code, tests too. With --fix it also formats and mends what it can.
import { lintFirmware } from './lint/firmware.js';
import { run } from './project.js';

const fix = process.argv.includes('--fix');
run(process.execPath, [
  'node_modules/@biomejs/biome/bin/biome',
  'check',
  '--error-on-warnings',
  ...(fix ? ['--write'] : []),
]);
lintFirmware(fix);
