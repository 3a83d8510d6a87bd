#!/usr/bin/env node
// CommonJS, because starting Node's ES module loader would take a tenth of a short command's time.
const { existsSync } = require('node:fs');
const { join } = require('node:path');

const launcher = join(__dirname, '..', 'dist', 'launch.cjs');
if (existsSync(launcher)) require(launcher);
else {
  process.stderr.write('espctl is not built yet. Run `npm install` in its folder.\n');
  process.exitCode = 1;
}
