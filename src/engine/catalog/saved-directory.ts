import { randomUUID } from 'node:crypto';
import { mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { gunzip, gzip } from 'node:zlib';

async function cacheFile(): Promise<string> {
  const manifest = join(
    dirname(createRequire(import.meta.url).resolve('@electric-sql/pglite')),
    '..',
    'package.json',
  );
  const { version } = JSON.parse(await readFile(manifest, 'utf8')) as { version: string };
  return join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'nirv', `pglite-${version}.tar.gz`);
}

async function store(compressed: Uint8Array): Promise<void> {
  const file = await cacheFile();
  const partial = `${file}.${randomUUID()}`;
  await mkdir(dirname(file), { recursive: true, mode: 0o700 });
  await writeFile(partial, compressed)
    .then(() => rename(partial, file))
    .finally(() => rm(partial, { force: true }));
}

/**
 * An empty PostgreSQL data directory, which takes seconds to make. It holds nothing of any source. It is
 * kept in the user's cache directory or, where that cannot be written, only in memory.
 */
export class SavedDirectory {
  private compressed?: Uint8Array;

  /** Calls `start` with the saved directory. If there is none, `start` makes one and returns it, and it is saved. */
  async use(start: (saved: Uint8Array | undefined) => Promise<Uint8Array | undefined>): Promise<void> {
    const load = async (): Promise<Uint8Array> =>
      promisify(gunzip)(this.compressed ?? (await readFile(await cacheFile())));
    // A missing or damaged file is made anew.
    const made = await start(await load().catch(() => undefined));
    if (!made) return;
    this.compressed = await promisify(gzip)(made, { level: 1 });
    await store(this.compressed).catch(() => undefined);
  }
}
