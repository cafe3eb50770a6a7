import { randomUUID } from 'node:crypto';
import { copyFile, symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { batchToRows } from '../../sql/arrow/decode.js';
import { TEXT } from '../../sql/types/sql-type.js';
import { quoteIdentifier } from '../../sql/writer/quote.js';
import type { ConnectorHost } from '../contract.js';
import type { DataFile } from './data-file.js';

/** What loading a file may use: DuckDB, and scratch files, which are remembered for their removal. */
export class LoadContext {
  readonly scratchFiles: string[] = [];

  constructor(
    private readonly host: ConnectorHost,
    readonly signal: AbortSignal,
  ) {}

  /** The named columns of a query, as text. NULL is empty. */
  async query<Name extends string>(sql: string, names: readonly Name[]): Promise<Record<Name, string>[]> {
    const fields = names.map((name) => ({ name, type: TEXT, nullable: true }));
    const texts = names.map((name) => `coalesce(CAST(${quoteIdentifier(name)} AS VARCHAR), '')`);
    const rows: Record<Name, string>[] = [];
    const batches = this.host.queryLocal(`SELECT ${texts.join(', ')} FROM (${sql})`, fields, this.signal);
    for await (const batch of batches) {
      for (const row of batchToRows(fields, batch)) {
        rows.push(Object.fromEntries(names.map((name, index) => [name, row[index]])) as Record<Name, string>);
      }
    }
    return rows;
  }

  async newScratchFile(): Promise<string> {
    const path = join(await this.host.scratchDirectory(), randomUUID());
    this.scratchFiles.push(path);
    return path;
  }

  /** DuckDB takes every path for a pattern, so a file with wildcards in its path gets a plainer one. */
  async literalPath(file: DataFile): Promise<string> {
    if (!/[*?[]/.test(file.path)) return file.path;
    const alias = await this.newScratchFile();
    await symlink(file.path, alias).catch(() => copyFile(file.path, alias));
    return alias;
  }
}
