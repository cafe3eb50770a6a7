import { randomUUID } from 'node:crypto';
import { copyFile, rm, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { batchToRows } from '../../sql/arrow/decode.js';
import { TEXT } from '../../sql/types/sql-type.js';
import { quoteIdentifier } from '../../sql/writer/quote.js';
import type { ConnectorHost } from '../contract.js';
import type { DataFile } from './data-file.js';

/** What the loader of one file may use: DuckDB, and scratch files. These are always local, and this class owns them. */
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

  /** Gives the path of a new scratch file that holds `content`. */
  async writeScratchFile(content: AsyncIterable<string | Buffer>): Promise<string> {
    const path = await this.newScratchPath();
    await writeLocalFile(path, content);
    return path;
  }

  /** A local path for DuckDB. It takes every path for a pattern, so one with wildcards gets an alias without them. */
  async literalPath(file: DataFile): Promise<string> {
    const path = await file.storage.localPath(file);
    if (!/[*?[]/.test(path)) return path;
    const alias = await this.newScratchPath();
    await symlink(path, alias).catch(() => copyFile(path, alias));
    return alias;
  }

  private async newScratchPath(): Promise<string> {
    const path = join(await this.host.scratchDirectory(), randomUUID());
    this.scratchFiles.push(path);
    return path;
  }
}

/** Writes a scratch file or a draft. Fails if the path is taken. */
export function writeLocalFile(path: string, content: AsyncIterable<string | Buffer>): Promise<void> {
  return writeFile(path, content, { flag: 'wx' });
}

export async function removeScratchFiles(paths: readonly string[], { logger }: ConnectorHost): Promise<void> {
  await Promise.all(paths.map((path) => rm(path, { force: true }))).catch((error: unknown) =>
    logger.warn({ err: error }, 'could not remove a scratch file'),
  );
}
