// Builds, and runs the tests that the arguments name, in a network namespace where the system offers one.
import { isolated } from './isolation.js';
import { run } from './project.js';

run(process.execPath, ['scripts/build.js']);
run(process.execPath, ['scripts/generate.js']);
run(...isolated([process.execPath, 'node_modules/vitest/vitest.mjs', 'run', ...process.argv.slice(2)]));
