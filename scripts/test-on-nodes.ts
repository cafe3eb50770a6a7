/**
 * `npm run test:nodes`: `npm test` on each later version of Node. Arguments go on to vitest. better-sqlite3's binary
 * fits one version only, so each runs in a copy of the checkout, with dependencies of its own that .cache keeps.
 */
import { spawnSync } from 'node:child_process';
import { copyFile, mkdtemp, readFile, rm, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import manifest from '../package.json' with { type: 'json' };
import { ROOT } from '../test/support/build.js';
import { cached } from '../test/support/cached.js';
import { LATER_NODES, variablesForNode } from '../test/support/nodes.js';
import { copyWorkTree } from '../test/support/work-tree.js';

const LOCK = join(ROOT, 'package-lock.json');
const QUICK_COMPILE = { JOBS: 'max', CFLAGS: '-O1', CXXFLAGS: '-O1' };

async function passesOn(version: string): Promise<boolean> {
  const env = { ...process.env, ...QUICK_COMPILE, ...(await variablesForNode(version)) };
  const npm = (cwd: string, ...args: string[]) =>
    spawnSync('npm', args, { cwd, env, stdio: 'inherit' }).status === 0;
  const installed = await cached('dependencies', version + (await readFile(LOCK, 'utf8')), async (draft) => {
    await copyFile(LOCK, join(draft, 'package-lock.json'));
    await writeFile(join(draft, 'package.json'), JSON.stringify({ ...manifest, scripts: {} }));
    if (!npm(draft, 'ci')) throw new Error(`npm ci failed on Node ${version}`);
  });
  const copy = await mkdtemp(join(tmpdir(), 'nirv-checkout-'));
  try {
    await copyWorkTree(copy);
    await symlink(join(installed, 'node_modules'), join(copy, 'node_modules'));
    await symlink(join(ROOT, '.cache'), join(copy, '.cache'));
    return npm(copy, 'test', '--', ...process.argv.slice(2));
  } finally {
    await rm(copy, { recursive: true, force: true });
  }
}

for (const version of process.env.NODE_VERSIONS?.split(',') ?? LATER_NODES) {
  const passed = await passesOn(version);
  console.log(`Node ${version}: ${passed ? 'passed' : 'FAILED'}`);
  if (!passed) process.exitCode = 1;
}
