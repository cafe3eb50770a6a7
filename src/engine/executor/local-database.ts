import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import duckdb from '@duckdb/node-bindings';
import type { RecordBatch } from 'apache-arrow';
import type { Batches, ParquetExport } from '../../connectors/contract.js';
import { arrowSchema, makeBatch } from '../../sql/arrow/schema.js';
import { NirvError, SqlState } from '../../sql/errors.js';
import type { Field } from '../../sql/types/sql-type.js';
import { duckdbType } from '../../sql/dialects/duckdb/types.js';
import { quoteString } from '../../sql/writer/quote.js';
import { fromDuckdbError } from './duckdb-error.js';
import { fillTable } from './fill-table.js';
import { clearLeftovers, FOLDER_PREFIX } from './leftovers.js';
import { OPTIMIZER_SETTINGS, Optimizers } from './optimizers.js';
import { readVector } from './read-vector.js';
import { registerCallbacks } from './register-callbacks.js';
import { runStatement } from './run-statement.js';
import { CHUNK_ROWS } from './vector-layout.js';

export interface LocalOptions {
  readonly memoryLimit: string;
  /** The only directories, beside the scratch directory, that DuckDB may read. */
  readonly directories: readonly string[];
  readonly tempDirectory?: string;
  readonly tempLimit?: string;
}

/** Opening a connection is another trip through the thread pool, so a few are kept. */
const MOST_IDLE = 8;

/** The embedded DuckDB, locked down. Its tables name their columns c0, c1 and so on. */
export class LocalDatabase {
  private readonly idle: duckdb.Connection[] = [];
  private exports = 0;
  private readonly optimizers = new Optimizers();
  private readonly clearing = new Set<Promise<void>>();

  private constructor(
    private readonly database: duckdb.Database,
    private readonly root: string,
  ) {}

  static async open({
    memoryLimit,
    tempLimit,
    directories,
    tempDirectory = tmpdir(),
  }: LocalOptions): Promise<LocalDatabase> {
    await mkdir(tempDirectory, { recursive: true });
    await clearLeftovers(tempDirectory);
    const root = await mkdtemp(join(tempDirectory, FOLDER_PREFIX));
    const config = duckdb.create_config();
    duckdb.set_config(config, 'autoinstall_known_extensions', 'false');
    duckdb.set_config(config, 'autoload_known_extensions', 'false');
    const local = new LocalDatabase(await duckdb.open(undefined, config), root);
    const connection = await duckdb.connect(local.database);
    try {
      await mkdir(local.scratchDirectory);
      registerCallbacks(connection);
      const allowed = [local.scratchDirectory, ...directories].map(quoteString).join(', ');
      // The order matters: a setting that locks DuckDB down also stops the earlier ones from being changed.
      const settings = [
        `temp_directory = ${quoteString(join(root, 'spill'))}`,
        `memory_limit = ${quoteString(memoryLimit)}`,
        ...(tempLimit ? [`max_temp_directory_size = ${quoteString(tempLimit)}`] : []),
        `TimeZone = 'UTC'`,
        `Calendar = 'gregorian'`,
        ...OPTIMIZER_SETTINGS,
        `allowed_directories = [${allowed}]`,
        'enable_external_access = false',
        'lock_configuration = true',
      ];
      await duckdb.query(connection, settings.map((setting) => `SET GLOBAL ${setting};`).join(''));
      return local;
    } catch (error) {
      await local.close();
      throw fromDuckdbError(error);
    } finally {
      duckdb.disconnect_sync(connection);
    }
  }

  get scratchDirectory(): string {
    return join(this.root, 'scratch');
  }

  /**
   * A DuckDB stream that fails just ends, as if it were complete. So the query runs into a table, where
   * it can spill and its errors are reported, and the rows streamed from there are counted. A result of
   * less than a chunk comes whole with the first statement.
   */
  query(sql: string, fields: readonly Field[], signal: AbortSignal): Batches {
    return this.rows(`CREATE OR REPLACE TEMP TABLE result AS ${sql};`, 'result', fields, signal);
  }

  /** Streams a table that `stage` has filled, in the order in which its rows were added. */
  read(table: string, fields: readonly Field[], signal: AbortSignal): Batches {
    return this.rows('', table, fields, signal);
  }

  /** Has DuckDB write the rows to a file. Gives their number. */
  async export(
    { path, fields, items }: ParquetExport,
    batches: Batches,
    signal: AbortSignal,
  ): Promise<number> {
    const table = `export_${++this.exports}`;
    try {
      const rows = await this.stage(table, fields, batches);
      const connection = await this.borrow();
      await runStatement(
        connection,
        `COPY (SELECT ${items.join(', ')} FROM ${table}) TO ${quoteString(path)} (FORMAT parquet, USE_TMP_FILE false)`,
        signal,
      )
        .catch((error: unknown) => Promise.reject(fromDuckdbError(error)))
        .finally(() => this.giveBack(connection));
      return rows;
    } finally {
      await this.drop([table]);
    }
  }

  private async *rows(before: string, table: string, fields: readonly Field[], signal: AbortSignal): Batches {
    const connection = await this.borrow();
    const schema = arrowSchema(fields);
    const toBatch = (chunk: duckdb.DataChunk): RecordBatch => {
      const size = duckdb.data_chunk_get_size(chunk);
      const columns = fields.map(({ type }, index) =>
        readVector(duckdb.data_chunk_get_vector(chunk, index), type, size),
      );
      return makeBatch(schema, size, columns);
    };
    // Vectors are read as raw memory, so their types must be certain.
    const typed = fields.map(({ type }, index) => `CAST(#${index + 1} AS ${duckdbType(type)})`);
    const select = `SELECT ${typed.join(', ') || 'NULL'} FROM ${table}`;
    try {
      const head = await this.optimizers.withSecondTry(connection, () =>
        runStatement(connection, `${before} ${select} LIMIT ${CHUNK_ROWS}`, signal),
      );
      if (duckdb.row_count(head) < CHUNK_ROWS) {
        for (let index = 0; index < duckdb.result_chunk_count(head); index++)
          yield toBatch(duckdb.result_get_chunk(head, index));
      } else {
        for await (const chunk of streamCounted(connection, table, select, signal)) yield toBatch(chunk);
      }
    } catch (error) {
      signal.throwIfAborted();
      throw fromDuckdbError(error);
    } finally {
      // A stream that was left open would keep the table until it is collected.
      this.giveBackAfter(connection, 'DROP TABLE IF EXISTS result');
    }
  }

  /** Drops tables in the background. Only `close` waits for that. */
  async drop(tables: readonly string[]): Promise<void> {
    this.giveBackAfter(await this.borrow(), tables.map((table) => `DROP TABLE IF EXISTS ${table};`).join(''));
  }

  /** Creates a table and fills it. Gives the number of rows. The caller drops it, even after a failure. */
  async stage(table: string, fields: readonly Field[], batches: Batches): Promise<number> {
    const connection = await this.borrow();
    try {
      const rows = await fillTable(connection, table, fields, batches);
      this.giveBack(connection);
      return rows;
    } catch (error) {
      this.giveBackAfter(connection, 'ROLLBACK');
      throw fromDuckdbError(error);
    }
  }

  /** Call it only after every statement has ended. */
  async close(): Promise<void> {
    await Promise.all(this.clearing);
    for (const connection of this.idle.splice(0)) duckdb.disconnect_sync(connection);
    duckdb.close_sync(this.database);
    await rm(this.root, { recursive: true, force: true });
  }

  private async borrow(): Promise<duckdb.Connection> {
    return this.idle.pop() ?? duckdb.connect(this.database);
  }

  private giveBack(connection: duckdb.Connection): void {
    if (this.idle.length < MOST_IDLE) this.idle.push(connection);
    else duckdb.disconnect_sync(connection);
  }

  /**
   * Runs clean-up SQL and returns the connection to the pool. If that fails the connection is closed, which frees
   * what it holds.
   */
  private giveBackAfter(connection: duckdb.Connection, sql: string): void {
    const cleared: Promise<void> = duckdb
      .query(connection, sql)
      .then(
        () => this.giveBack(connection),
        () => duckdb.disconnect_sync(connection),
      )
      .finally(() => this.clearing.delete(cleared));
    this.clearing.add(cleared);
  }
}

/**
 * Streams a result and checks its number of rows. The next chunk is fetched while the caller handles the current one.
 */
async function* streamCounted(
  connection: duckdb.Connection,
  table: string,
  select: string,
  signal: AbortSignal,
): AsyncIterable<duckdb.DataChunk> {
  const counted = await duckdb.query(connection, `SELECT count(*) FROM ${table}`);
  const counts = duckdb.data_chunk_get_vector(duckdb.result_get_chunk(counted, 0), 0);
  const expected = Number(Buffer.from(duckdb.vector_get_data(counts, 8)).readBigInt64LE());
  const statement = await duckdb.prepare(connection, select);
  let next: Promise<duckdb.DataChunk | null> | undefined;
  try {
    const result = await duckdb.execute_prepared_streaming(statement);
    for (let read = 0; read < expected;) {
      const chunk = await (next ?? duckdb.fetch_chunk(result));
      signal.throwIfAborted();
      const size = chunk ? duckdb.data_chunk_get_size(chunk) : 0;
      if (!chunk || size === 0)
        throw new NirvError(
          SqlState.internalError,
          `the local result ended after ${read} of ${expected} rows`,
        );
      read += size;
      next = duckdb.fetch_chunk(result);
      // This only prevents an unhandled rejection. The error is thrown where `next` is awaited.
      next.catch(() => undefined);
      yield chunk;
    }
  } finally {
    await next?.catch(() => undefined);
    duckdb.destroy_prepare_sync(statement);
  }
}
