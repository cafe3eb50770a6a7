import type { BigIntStats } from 'node:fs';
import { readdir, realpath, stat } from 'node:fs/promises';
import { isAbsolute, join, relative, resolve, sep } from 'node:path';
import { NirvError, SqlState } from '../../sql/errors.js';
import { errorCode, explainSystemError } from './system-error.js';

export interface Entry {
  readonly name: string;
  readonly path: string;
  readonly stats: BigIntStats;
}

const ABSENT = ['ENOENT', 'ENOTDIR', 'ENAMETOOLONG'];

/** The only way from a name to a path, and so the one place that confines the connector. */
export class BaseDirectory {
  private constructor(readonly root: string) {}

  static async open(path: string, connector: string): Promise<BaseDirectory> {
    const root = await realpath(path).catch(() => undefined);
    if (root !== undefined && (await stat(root)).isDirectory()) return new BaseDirectory(root);
    throw new NirvError(
      SqlState.ioError,
      `base_path of connector "${connector}" is not a directory: ${path}`,
      {
        hint: 'Create it, or correct base_path. A relative path starts from the config file.',
      },
    );
  }

  /** Undefined when nothing has this name. Throws if the name, or a link on its way, leads outside. */
  async find(name: string): Promise<Entry | undefined> {
    if (name.includes('\0')) return undefined;
    // The name is checked first, so that the answer does not tell whether an outside file exists.
    const named = resolve(this.root, name);
    this.confine(named, name);
    try {
      const path = await realpath(named);
      this.confine(path, name);
      const stats = await stat(path, { bigint: true });
      return { name: relative(this.root, named).split(sep).join('/'), path, stats };
    } catch (error) {
      if (ABSENT.includes(errorCode(error) ?? '')) return undefined;
      throw explainSystemError(error, name);
    }
  }

  /** The names in a folder, sorted, without hidden ones. Those that may be folders end with a slash. */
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

  private confine(path: string, name: string): void {
    const route = relative(this.root, path);
    if (route !== '..' && !route.startsWith(`..${sep}`) && !isAbsolute(route)) return;
    throw new NirvError(SqlState.insufficientPrivilege, `"${name}" is outside the connector's base_path`, {
      hint: 'Move the file under base_path, or add a File connector for its folder.',
    });
  }
}
