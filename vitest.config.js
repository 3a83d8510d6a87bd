import { defineConfig } from 'vitest/config';
import { PEER_PATH } from './scripts/project.js';

export default defineConfig({
  cacheDir: '.build/vite',
  test: {
    include: ['test/**/*.test.ts'],
    env: { PATH: PEER_PATH },
    // Generous, because no test measures speed, and a hook may have to build a firmware.
    testTimeout: 90_000,
    hookTimeout: 900_000,
    // Most tests wait for a peer rather than compute.
    maxWorkers: 3,
    minWorkers: 1,
  },
});
