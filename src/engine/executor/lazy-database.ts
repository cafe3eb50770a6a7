import { isDeepStrictEqual } from 'node:util';
import type { LocalDatabase, LocalOptions } from './local-database.js';

/** DuckDB, started when a query first needs it. */
export class LazyDatabase {
  private opening?: Promise<LocalDatabase>;

  constructor(private readonly options: LocalOptions) {}

  readonly get = (): Promise<LocalDatabase> =>
    (this.opening ??= import('./local-database.js').then(({ LocalDatabase }) =>
      LocalDatabase.open(this.options),
    ));

  /**
   * Whether this database suits the options. DuckDB's settings are locked once it starts, so other options need a new
   * one.
   */
  serves({ directories, ...rest }: LocalOptions): boolean {
    const { directories: own, ...settings } = this.options;
    return isDeepStrictEqual(rest, settings) && directories.every((directory) => own.includes(directory));
  }

  async close(): Promise<void> {
    await (await this.opening?.catch(() => undefined))?.close();
  }
}
