/**
 * Builds dist: Studio, a module for each source file, and then the command line again as a bundle. Loading hundreds
 * of modules, 150 of them Arrow's, would be half of a command's start.
 */
import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { build } from 'esbuild';
import { buildStudio } from './build-studio.js';

const require = createRequire(import.meta.url);
const { dependencies } = require('../package.json');

const LICENCES = [
  'apache-arrow/LICENSE.txt',
  'apache-arrow/NOTICE.txt',
  'flatbuffers/LICENSE',
  'tslib/LICENSE.txt',
];

rmSync('dist', { recursive: true, force: true });
// Checking types would slow every install down, and `npm run check` does it.
execFileSync(process.execPath, [require.resolve('typescript/bin/tsc'), '--noCheck'], { stdio: 'inherit' });
await build({
  entryPoints: ['src/cli/main.ts'],
  outdir: 'dist/bundle',
  bundle: true,
  splitting: true,
  external: Object.keys(dependencies).filter((name) => name !== 'apache-arrow'),
  platform: 'node',
  format: 'esm',
  target: 'node20',
  logLevel: 'warning',
});
await buildStudio('dist/studio');
const texts = LICENCES.map((path) => `${path}\n\n${readFileSync(`node_modules/${path}`, 'utf8')}`);
writeFileSync('dist/bundle/THIRD-PARTY.txt', texts.join('\n\n'));
