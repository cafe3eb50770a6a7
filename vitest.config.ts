import { dirname, join, resolve, sep } from 'node:path';
import { configDefaults, defineConfig, type Plugin } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';
import { built, ROOT } from './test/support/build.js';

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

const SOURCE = join(ROOT, 'src', sep);

/** Points a test's import of `../../src/….js` at the file that test/support/build.ts made from it. */
const importBuilt: Plugin = {
  name: 'import-built',
  enforce: 'pre',
  resolveId(specifier, importer) {
    const path = importer && specifier.startsWith('.') ? resolve(dirname(importer), specifier) : '';
    return path.startsWith(SOURCE) ? built(path.slice(SOURCE.length)) : undefined;
  },
};

/** `--mode full` picks the tests that take minutes or need more than Node, which `npm run test:full` installs first. */
export default defineConfig(({ mode }) => ({
  plugins: [importBuilt],
  test: {
    include: [APART[mode] ?? 'test/**/*.test.ts', ...(mode === 'full' ? ['test/**/*.sweep.test.ts'] : [])],
    exclude: mode in APART ? [] : Object.values(APART),
    globalSetup: ['test/support/build.ts', 'test/support/shared-postgres.ts'],
    // Node loads the built files itself, so vitest cannot tell which tests a change in src concerns.
    server: { deps: { external: [/\/built-nirv-/] } },
    forceRerunTriggers: [...configDefaults.forceRerunTriggers, `${SOURCE}**`],
    // The slow suites gain little from sharing workers, and some measure their own process.
    isolate: mode in APART,
    setupFiles: ['test/support/reset-worker.ts'],
    // These only end a test that hangs. Speed is the benchmark's business.
    testTimeout: 120_000,
    hookTimeout: 300_000,
    maxWorkers: '100%',
    sequence: { sequencer: SlowestFirst },
  },
}));
