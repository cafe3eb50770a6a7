import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

const APART: Record<string, string> = {
  full: 'test/**/*.full.test.ts',
  real: 'test/**/*.real.test.ts',
  versions: 'test/**/*.versions.test.ts',
};

/** Vitest starts the largest files first, but the slowest here are small ones, which would be left running alone. */
class SlowestFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const rank = ({ moduleId }: TestSpecification) => Number(!/differential\/|package\/|tpch/.test(moduleId));
    return (await super.sort(files)).sort((a, b) => rank(a) - rank(b));
  }
}

/** `--mode full` picks the tests that take minutes or need more than Node, which `npm run test:full` installs first. */
export default defineConfig(({ mode }) => ({
  test: {
    include: [APART[mode] ?? 'test/**/*.test.ts'],
    exclude: mode in APART ? [] : Object.values(APART),
    globalSetup: ['test/support/shared-postgres.ts'],
    // These only end a test that hangs. Speed is the benchmark's business.
    testTimeout: 120_000,
    hookTimeout: 300_000,
    maxWorkers: '100%',
    sequence: { sequencer: SlowestFirst },
  },
}));
