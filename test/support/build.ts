/**
 * Transpiles src once for a test run, into a temporary copy of the package. Tests, and the processes and threads that
 * they start, load that as plain JavaScript. Each run has its own copy, so none is stale and runs can overlap.
 * This file is a globalSetup of vitest, whose config points every import of src at the copy.
 */
import { rmSync } from 'node:fs';
import { copyFile, mkdtemp, realpath, symlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import type { TestProject } from 'vitest/node';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** The path of a built file, such as `cli/main.js`. Test workers inherit the variable from the global setup. */
export function built(path: string): string {
  if (!process.env.BUILT_PACKAGE)
    throw new Error('src has not been built: call setup() of test/support/build.ts');
  return join(process.env.BUILT_PACKAGE, 'dist', path);
}

function transpile() {
  return build({
    absWorkingDir: ROOT,
    entryPoints: ['src/**/*.ts'],
    outbase: 'src',
    outdir: built(''),
    format: 'esm',
    target: 'node20',
    sourcemap: 'linked',
    sourcesContent: false,
    logLevel: 'error',
  });
}

export async function setup(project?: TestProject): Promise<void> {
  const directory = await realpath(await mkdtemp(join(tmpdir(), 'built-nirv-')));
  process.once('exit', () => rmSync(directory, { recursive: true, force: true }));
  process.env.BUILT_PACKAGE = directory;
  // nirv finds the programs of its threads and processes in the dist beside its package.json.
  await copyFile(join(ROOT, 'package.json'), join(directory, 'package.json'));
  await symlink(join(ROOT, 'node_modules'), join(directory, 'node_modules'), 'junction');
  await transpile();
  project?.onTestsRerun(async () => void (await transpile()));
}
