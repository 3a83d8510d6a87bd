// Installs what the tests need, builds, and runs them all.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { isolated } from './isolation.js';
import { attempt, ROOT, run } from './project.js';

const vitest = ['node_modules/vitest/vitest.mjs', 'run'];

run(process.execPath, ['scripts/prepare.js']);
// Installing espctl needs the npm registry, so those tests alone run outside the namespace; the demo stays on loopback.
// They need no peer, and so run while the peers are installed.
const installTests = spawn(process.execPath, [...vitest, 'test/integration/install/'], {
  cwd: ROOT,
  stdio: ['ignore', 1, 2],
});
const hasPeers = attempt(process.execPath, ['scripts/peers.js']);
const [installCode] = await once(installTests, 'exit');
if (!hasPeers || installCode !== 0) {
  console.error(`Failed: ${hasPeers ? 'the tests in test/integration/install/' : 'scripts/peers.js'}`);
  process.exit(1);
}
run(...isolated([process.execPath, ...vitest, '--exclude', 'test/integration/install/**']));
