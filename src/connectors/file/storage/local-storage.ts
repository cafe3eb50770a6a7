import { randomBytes } from 'node:crypto';
import { createReadStream, existsSync, realpathSync, statSync, type BigIntStats } from 'node:fs';
import { link, open, readdir, realpath, rename, rm, stat, unlink } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import type { Readable } from 'node:stream';
import { NirvError, SqlState } from '../../../sql/errors.js';
import { errorCode, explainSystemError } from '../system-error.js';
import type { Draft, Entry, Storage } from './storage.js';

const ABSENT = ['ENOENT', 'ENOTDIR', 'ENAMETOOLONG'];
/** Small enough that parsing one chunk does not hold the event loop. */
const CHUNK_BYTES = 128 * 1024;
const DRAFT = /^\.nirv-draft-[\da-f]{16}$/;
/** A draft that has not been written to for this long was left by a crash. */
const ABANDONED_MS = 24 * 3600_000;

/** The files under one directory of the local disk. */
export class LocalStorage implements Storage {
  private constructor(readonly root: string) {}

  static async open(path: string, connector: string): Promise<LocalStorage> {
    const root = await realpath(path).catch(() => undefined);
    if (root !== undefined && (await stat(root)).isDirectory()) return new LocalStorage(root);
    const message = `base_path of connector "${connector}" is not a directory: ${path}`;
    const hint = 'Create it, or correct base_path. A relative path starts from the config file.';
    throw new NirvError(SqlState.ioError, message, { hint });
  }

  async stat(name: string): Promise<Entry | undefined> {
    if (name.includes('\0')) return undefined;
    // The name is checked first, so that the answer does not tell whether an outside file exists.
    const named = resolve(this.root, name);
    this.confine(named, name);
    try {
      const path = await realpath(named);
      this.confine(path, name);
      const stats = await stat(path, { bigint: true });
      const kind = stats.isFile() ? 'file' : stats.isDirectory() ? 'folder' : 'other';
      const fromRoot = relative(this.root, named).split(sep).join('/');
      return { storage: this, kind, name: fromRoot, path, size: Number(stats.size), version: version(stats) };
    } catch (error) {
      if (ABSENT.includes(errorCode(error) ?? '')) return undefined;
      throw explainSystemError(error, name);
    }
  }

  async list(folder: Entry): Promise<string[]> {
    try {
      const entries = await readdir(folder.path, { withFileTypes: true });
      const names: string[] = [];
      for (const entry of entries.filter(({ name }) => !name.startsWith('.'))) {
        const target = entry.isSymbolicLink()
          ? await stat(join(folder.path, entry.name)).catch(() => entry)
          : entry;
        names.push(target.isDirectory() ? `${entry.name}/` : entry.name);
      }
      return names.sort();
    } catch (error) {
      throw explainSystemError(error, folder.name || '.');
    }
  }

  async probe(path: string): Promise<string[] | undefined> {
    return existsSync(path) ? await readdir(path).catch(() => []) : undefined;
  }

  read({ path }: Entry, start?: number, end = Infinity): Readable {
    return createReadStream(path, { start, end: end - 1, highWaterMark: CHUNK_BYTES });
  }

  localPath({ path }: Entry): Promise<string> {
    return Promise.resolve(path);
  }

  isUnchanged(file: Entry): boolean {
    try {
      return version(statSync(file.path, { bigint: true })) === file.version;
    } catch {
      return false;
    }
  }

  /** The draft is a hidden file in the same folder, so that it can be linked or renamed into place. */
  async write(folder: Entry, name: string): Promise<Draft> {
    await clearAbandonedDrafts(folder.path);
    const localPath = join(folder.path, `.nirv-draft-${randomBytes(8).toString('hex')}`);
    return {
      localPath,
      publish: (replaces) => publish(localPath, join(folder.path, basename(name)), replaces),
      discard: () => unlink(localPath).catch(() => undefined),
    };
  }

  remove(folder: Entry, name: string): Promise<void> {
    return unlink(join(folder.path, basename(name)));
  }

  private confine(path: string, name: string): void {
    const route = relative(this.root, path);
    if (route !== '..' && !route.startsWith(`..${sep}`) && !isAbsolute(route)) return;
    throw new NirvError(SqlState.insufficientPrivilege, `"${name}" is outside the connector's base_path`, {
      hint: 'Move the file under base_path, or add a File connector for its folder.',
    });
  }
}

/** A directory with its links resolved, as DuckDB must be told it. One that does not exist yet stays as it is. */
export function realDirectory(path: string): string {
  return existsSync(path) ? realpathSync(path) : path;
}

/** Includes the change time, because copying tools restore the modification time. */
function version({ ino, size, mtimeNs, ctimeNs }: BigIntStats): string {
  return [ino, size, mtimeNs, ctimeNs].join(':');
}

async function clearAbandonedDrafts(folder: string): Promise<void> {
  for (const name of (await readdir(folder)).filter((each) => DRAFT.test(each))) {
    const modified = await stat(join(folder, name)).then(({ mtimeMs }) => mtimeMs, Date.now);
    if (Date.now() - modified > ABANDONED_MS) await rm(join(folder, name), { force: true });
  }
}

async function publish(draft: string, path: string, replaces: boolean): Promise<boolean> {
  const file = await open(draft, 'r+');
  await file.sync().finally(() => file.close());
  try {
    // A hard link, unlike a rename, fails if the name has been taken meanwhile.
    await (replaces ? rename : link)(draft, path);
  } catch (error) {
    if (replaces) throw error;
    if (errorCode(error) === 'EEXIST' || (await readdir(dirname(path))).includes(basename(path)))
      return false;
    // Some file systems have no hard links.
    await rename(draft, path);
  }
  return true;
}
