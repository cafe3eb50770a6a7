import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { chmod, mkdir, mkdtemp, rm, symlink } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const CACHE = fileURLToPath(new URL('../../.cache', import.meta.url));

/**
 * A directory under .cache that `fill` makes once for these `inputs`. It appears whole or not at all, so
 * several processes may ask at once: each fills a draft, and the first to finish wins. The draft is linked
 * to, not moved, because installers write its path into their files.
 */
export async function cached(name: string, inputs: string, fill: (draft: string) => Promise<unknown>) {
  const directory = join(CACHE, `${name}-${createHash('sha256').update(inputs).digest('hex').slice(0, 12)}`);
  if (existsSync(directory)) return directory;
  await mkdir(CACHE, { recursive: true });
  const draft = await mkdtemp(`${directory}-`);
  try {
    await fill(draft);
    await chmod(draft, 0o755);
    await symlink(basename(draft), directory);
  } catch (error) {
    await rm(draft, { recursive: true, force: true });
    if (!existsSync(directory)) throw error;
  }
  return directory;
}
