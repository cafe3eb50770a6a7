/**
 * The life of a file:
 * 1. `findFiles` turns a table's name into files of the `Storage`. `checkWhole` refuses a folder
 *    if reading those files would miss rows, or give deleted ones.
 * 2. `loadFile` reads each once: a footer for Parquet, and for the other formats every value, to learn
 *    how each column is written. `FileCache` keeps that until the file changes.
 * 3. `assembleTable` matches the files' columns, and chooses their types and the SQL that reads them.
 * 4. `tableSubquery` writes that SQL for the columns of one query, and DuckDB runs it.
 */
import { resolve } from 'node:path';
import pLimit from 'p-limit';
import { NirvError } from '../../sql/errors.js';
import type { TableColumn, TableName } from '../../sql/plan/table.js';
import type {
  Batches,
  CallContext,
  Connector,
  ConnectorConfig,
  ConnectorHost,
  ReadContext,
  TableRequest,
} from '../contract.js';
import type { Writer } from '../writing.js';
import { checkWhole } from './check-whole.js';
import type { DataFile, FileNotice } from './data-file.js';
import { checkUnchanged, explainFailure } from './explain-failure.js';
import { FileCache, type Load } from './file-cache.js';
import { tableSubquery, type FileTable } from './file-table.js';
import { fileWriter } from './file-writer.js';
import { findFiles, namesOf } from './find-files.js';
import { listTables } from './list-tables.js';
import type { LoadedFile } from './load-file.js';
import { OPTION_NAMES, parseSourceOptions, type FileParameters, type ReadOptions } from './options.js';
import { LocalStorage } from './storage/local-storage.js';
import type { Storage } from './storage/storage.js';
import { tableOptions, unappliedEntries } from './table-options.js';
import { LoadContext } from './load-context.js';

const CONCURRENT_LOADS = 2;
const MAX_NOTICES = 20;
const HOUR = 3600;

export class FileConnector implements Connector<FileTable> {
  readonly tableOptions = OPTION_NAMES;
  readonly confirmUnchanged = checkUnchanged;
  readonly explainFailure = explainFailure;
  readonly writer?: Writer;
  private readonly cache: FileCache<LoadedFile>;

  constructor(
    private readonly config: ConnectorConfig<FileParameters>,
    private readonly host: ConnectorHost,
  ) {
    const grace = Math.min(config.timeout_config.query_timeout || HOUR, 24 * HOUR);
    const load: Load<LoadedFile> = async (...given) => (await import('./load-file.js')).loadFile(...given);
    this.cache = new FileCache(host, load, grace * 1000);
    if (config.writable) this.writer = fileWriter(this, () => this.openStorage(), host);
  }

  async listTables(): Promise<readonly TableName[]> {
    return (await listTables(await this.openStorage())).map((name) => ({ name }));
  }

  async describe(
    request: TableRequest,
    context: CallContext,
    previous?: FileTable,
  ): Promise<FileTable | undefined> {
    context.signal.throwIfAborted();
    const name = request.path.join('.');
    const given = parseSourceOptions(request.options);
    const found = await findFiles(await this.openStorage(), name);
    if (!found) return undefined;

    const options = tableOptions(this.config.parameters, name, found.files, given);
    const leftOut = await checkWhole(name, found, options);
    if (found.files.length === 0) return undefined;

    const loaded = await this.load(found.files, options, context.signal);
    const basis = JSON.stringify([name, options, loaded.map(({ serial }) => serial)]);
    const table =
      previous?.basis === basis ? previous : await this.assemble(name, loaded, options, basis, context);
    const unapplied = unappliedEntries(this.config.parameters, name, found.files);
    announce([...unapplied, ...table.notices, ...leftOut], context);
    return table;
  }

  inPlace(table: FileTable, columns: readonly TableColumn[]): string {
    return tableSubquery(table, columns);
  }

  async *scan(table: FileTable, columns: readonly TableColumn[], context: ReadContext): Batches {
    try {
      const sql = `SELECT * FROM ${tableSubquery(table, columns)}`;
      let isChecked = false;
      for await (const batch of this.host.queryLocal(sql, columns, context.signal)) {
        // DuckDB finishes reading the files before its first batch, so one check covers all the batches.
        if (!isChecked) checkUnchanged(table);
        isChecked = true;
        yield batch;
      }
      if (!isChecked) checkUnchanged(table);
      context.countBytes(table.scans.reduce((sum, { file }) => sum + file.size, 0));
    } catch (error) {
      context.signal.throwIfAborted();
      throw (error instanceof NirvError && explainFailure(table, error.message)) || error;
    }
  }

  async check(): Promise<string> {
    const storage = await this.openStorage();
    const { length } = await listTables(storage);
    return `${length} ${length === 1 ? 'table' : 'tables'} in ${storage.root}`;
  }

  close(): Promise<void> {
    this.cache.close();
    return Promise.resolve();
  }

  private openStorage(): Promise<Storage> {
    const path = resolve(this.host.baseDirectory, this.config.parameters.base_path);
    return LocalStorage.open(path, this.host.name);
  }

  /** The first failure stops the other loads, and is thrown once they have closed their files. */
  private async load(
    files: readonly DataFile[],
    options: ReadOptions,
    signal: AbortSignal,
  ): Promise<LoadedFile[]> {
    const failure = new AbortController();
    const either = AbortSignal.any([signal, failure.signal]);
    const loaded = await pLimit(CONCURRENT_LOADS).map(files, (file) =>
      this.cache.get(file, options, either).catch((error: unknown) => failure.abort(error)),
    );
    either.throwIfAborted();
    return loaded.filter((each) => each !== undefined);
  }

  private async assemble(
    name: string,
    loaded: readonly LoadedFile[],
    options: ReadOptions,
    basis: string,
    { signal }: CallContext,
  ): Promise<FileTable> {
    const label = loaded.length === 1 ? (loaded[0]?.file.name ?? name) : name;
    const { assembleTable } = await import('./assemble-table.js');
    const assembly = await assembleTable(label, loaded, options, new LoadContext(this.host, signal));
    const estimatedRows = loaded.reduce((sum, { rows }) => sum + rows, 0);
    const madeOf = loaded.map(({ file }) => namesOf(file, file.storage.root));
    return { ...assembly, name, estimatedRows, basis, madeOf };
  }
}

function announce(notices: readonly FileNotice[], context: CallContext): void {
  for (const { message, hint } of notices.slice(0, MAX_NOTICES)) context.notice(message, hint);
  if (notices.length > MAX_NOTICES)
    context.notice(`${notices.length - MAX_NOTICES} more notices about these files`);
}
