import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { cp } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { ROOT } from './build.js';

/** Copies the checkout with its uncommitted changes, and without what git ignores. */
export async function copyWorkTree(target: string): Promise<void> {
  const list = ['ls-files', '-z', '--cached', '--others', '--exclude-standard'];
  const { stdout } = await promisify(execFile)('git', list, { cwd: ROOT });
  for (const file of stdout.split('\0'))
    if (file && existsSync(join(ROOT, file))) await cp(join(ROOT, file), join(target, file));
}
