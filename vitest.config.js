import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';
import { PEER_PATH, ROOT } from './scripts/project.js';

// Each test file gets a network of its own, so that fixed ports and multicast in one cannot disturb another.
// Vitest starts a process for each file with `process.execPath`.
if (process.env.ESPCTL_TEST_NETNS) {
  process.env.ESPCTL_TEST_NODE ??= process.execPath;
  process.execPath = `${ROOT}scripts/node-in-namespace.sh`;
}

/** Vitest starts with the largest files. These are small but take minutes, and would run alone at the end. */
const SLOW = /(firmware\/unit|docs\/examples[\w-]*)\.test\.ts$/;

class SlowFirst extends BaseSequencer {
  async sort(files) {
    return (await super.sort(files)).sort((one, other) => SLOW.test(other.moduleId) - SLOW.test(one.moduleId));
  }
}

export default defineConfig({
  cacheDir: '.build/vite',
  test: {
    include: ['test/**/*.test.ts'],
    sequence: { sequencer: SlowFirst },
    env: { PATH: PEER_PATH },
    // Generous, because no test measures speed, and a hook may have to build a firmware.
    testTimeout: 90_000,
    hookTimeout: 900_000,
    // Most tests wait for a peer rather than compute.
    maxWorkers: 3,
    minWorkers: 1,
  },
});
