// Installs what the tests need, builds, and runs them all.
import { isolated } from './isolation.js';
import { run } from './project.js';

const vitest = /** @type {const} */ ([process.execPath, 'node_modules/vitest/vitest.mjs', 'run']);

run(process.execPath, ['scripts/prepare.js']);
run(process.execPath, ['scripts/peers.js']);
run(...isolated([...vitest, '--exclude', 'test/install/**']));
// Installing needs the npm registry, so these alone run outside the namespace. The demo stays on loopback.
run(vitest[0], [...vitest.slice(1), 'test/install/']);
