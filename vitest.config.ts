import { defineConfig } from 'vitest/config';

const FULL = 'test/**/*.full.test.ts';

/** `--mode full` picks the tests that need more than Node: `npm run test:full` installs that first. */
export default defineConfig(({ mode }) => ({
  test: {
    include: mode === 'full' ? [FULL] : ['test/**/*.test.ts'],
    exclude: mode === 'full' ? [] : [FULL],
    globalSetup: ['test/support/shared-postgres.ts'],
    // These only end a test that hangs. Speed is the benchmark's business.
    testTimeout: 120_000,
    hookTimeout: 300_000,
    maxWorkers: '100%',
  },
}));
