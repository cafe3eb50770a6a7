import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import duckdb from '@duckdb/node-bindings';
import pLimit from 'p-limit';
import type { Batches } from '../../connectors/contract.js';
import { arrowSchema, makeBatch } from '../../sql/arrow/schema.js';
import { NirvError, present, SqlState } from '../../sql/errors.js';
import type { Field } from '../../sql/types.js';
import { duckdbType } from '../../sql/writer/dialects/duckdb-types.js';
import { quoteString } from '../../sql/writer/quote.js';
import { fromDuckdbError } from './duckdb-error.js';
import { readVector } from './read-vector.js';
import { registerCallbacks } from './register-callbacks.js';
import { CHUNK_ROWS } from './vector-layout.js';
import { writeVector } from './write-vector.js';

export interface LocalOptions {
  readonly memoryLimit: string;
  /** The only directories, beside the scratch directory, that DuckDB may read. */
  readonly directories: readonly string[];
  readonly tempDirectory?: string;
}

/** A running statement holds a thread of libuv's pool. One is left for files, DNS and fetching results. */
const statementThreads = pLimit(Math.max(1, (Number(process.env.UV_THREADPOOL_SIZE) || 4) - 1));
const INTERRUPT_EVERY_MS = 20;

const FAULTY_OPTIMIZERS = [
  // These take 0 and -0 for one constant.
  'common_subexpressions',
  'common_aggregate',
  // It fails on some subqueries.
  'top_n_window_elimination',
  // It computes a volatile input twice.
  'window_self_join',
];

function columnName(index: number): string {
  return `c${index}`;
}

/** The embedded DuckDB, locked down. Its tables name their columns c0, c1 and so on. */
export class LocalDatabase {
  private constructor(
    private readonly database: duckdb.Database,
    private readonly root: string,
  ) {}

  static async open({
    memoryLimit,
    directories,
    tempDirectory = tmpdir(),
  }: LocalOptions): Promise<LocalDatabase> {
    await mkdir(tempDirectory, { recursive: true });
    const root = await mkdtemp(join(tempDirectory, `nirv-${process.pid}-`));
    const config = duckdb.create_config();
    duckdb.set_config(config, 'autoinstall_known_extensions', 'false');
    duckdb.set_config(config, 'autoload_known_extensions', 'false');
    const local = new LocalDatabase(await duckdb.open(undefined, config), root);
    const connection = await duckdb.connect(local.database);
    try {
      await mkdir(local.scratchDirectory);
      registerCallbacks(connection);
      const allowed = [local.scratchDirectory, ...directories].map(quoteString).join(', ');
      // Each lock also freezes the settings before it.
      const settings = [
        `temp_directory = ${quoteString(join(root, 'spill'))}`,
        `memory_limit = ${quoteString(memoryLimit)}`,
        `TimeZone = 'UTC'`,
        `Calendar = 'gregorian'`,
        `disabled_optimizers = '${FAULTY_OPTIMIZERS.join()}'`,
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
   * it can spill and its errors are reported, and the rows streamed from there are counted.
   */
  async *query(sql: string, fields: readonly Field[], signal: AbortSignal): Batches {
    const connection = await duckdb.connect(this.database);
    try {
      const created = await run(connection, `CREATE TEMP TABLE result AS ${sql}`, signal);
      const counts = duckdb.data_chunk_get_vector(duckdb.result_get_chunk(created, 0), 0);
      const expected = Number(Buffer.from(duckdb.vector_get_data(counts, 8)).readBigInt64LE());
      // Vectors are read as raw memory, so their types must be certain.
      const typed = fields.map(({ type }, index) => `CAST(#${index + 1} AS ${duckdbType(type)})`);
      const statement = await duckdb.prepare(connection, `SELECT ${typed.join(', ') || 'NULL'} FROM result`);
      try {
        const result = await duckdb.execute_prepared_streaming(statement);
        const schema = arrowSchema(fields);
        for (let read = 0; read < expected;) {
          const chunk = await duckdb.fetch_chunk(result);
          signal.throwIfAborted();
          const size = chunk ? duckdb.data_chunk_get_size(chunk) : 0;
          if (!chunk || size === 0) {
            throw new NirvError(
              SqlState.internalError,
              `the local result ended after ${read} of ${expected} rows`,
            );
          }
          read += size;
          const columns = fields.map(({ type }, index) =>
            readVector(duckdb.data_chunk_get_vector(chunk, index), type, size),
          );
          yield makeBatch(schema, size, columns);
        }
      } finally {
        duckdb.destroy_prepare_sync(statement);
      }
    } catch (error) {
      signal.throwIfAborted();
      throw fromDuckdbError(error);
    } finally {
      // A stream that was left open keeps its connection, and so the table, until it is collected.
      await duckdb
        .query(connection, 'DROP TABLE IF EXISTS result')
        .finally(() => duckdb.disconnect_sync(connection));
    }
  }

  /** Runs a statement for its effect. */
  async execute(sql: string, signal?: AbortSignal): Promise<void> {
    await this.withConnection((connection) =>
      signal ? run(connection, sql, signal) : duckdb.query(connection, sql),
    );
  }

  /** Creates a table and fills it. Gives the number of rows. The caller drops it, even after a failure. */
  stage(table: string, fields: readonly Field[], batches: Batches): Promise<number> {
    return this.withConnection(async (connection) => {
      const columns = fields.map(({ type }, index) => `${columnName(index)} ${duckdbType(type)}`);
      await duckdb.query(connection, `CREATE TABLE ${table} (${columns.join(', ')})`);
      const appender = duckdb.appender_create(connection, null, table);
      try {
        const chunk = duckdb.create_data_chunk(
          fields.map((_, index) => duckdb.appender_column_type(appender, index)),
        );
        let rows = 0;
        for await (const batch of batches) {
          for (let start = 0; start < batch.numRows; start += CHUNK_ROWS) {
            const count = Math.min(CHUNK_ROWS, batch.numRows - start);
            fields.forEach(({ type }, index) => {
              const data = present(batch.data.children[index], 'a column');
              writeVector(duckdb.data_chunk_get_vector(chunk, index), data, type, { start, count });
            });
            duckdb.data_chunk_set_size(chunk, count);
            duckdb.append_data_chunk(appender, chunk);
            duckdb.data_chunk_reset(chunk);
          }
          rows += batch.numRows;
        }
        duckdb.appender_flush_sync(appender);
        return rows;
      } finally {
        duckdb.appender_clear(appender);
        duckdb.appender_close_sync(appender);
      }
    });
  }

  /** Every statement must have ended. */
  async close(): Promise<void> {
    duckdb.close_sync(this.database);
    await rm(this.root, { recursive: true, force: true });
  }

  private async withConnection<T>(use: (connection: duckdb.Connection) => Promise<T>): Promise<T> {
    const connection = await duckdb.connect(this.database);
    try {
      return await use(connection);
    } catch (error) {
      throw fromDuckdbError(error);
    } finally {
      duckdb.disconnect_sync(connection);
    }
  }
}

/** Settles only once DuckDB has let go of the connection, or when aborted before it began. */
function run(connection: duckdb.Connection, sql: string, signal: AbortSignal): Promise<duckdb.Result> {
  signal.throwIfAborted();
  return new Promise((resolve, reject) => {
    let started = false;
    let interrupts: NodeJS.Timeout | undefined;
    const abort = (): void => {
      if (!started) {
        reject(signal.reason as Error);
        return;
      }
      // An interrupt is lost if it comes before the statement has begun, so it is repeated.
      duckdb.interrupt(connection);
      interrupts = setInterval(() => duckdb.interrupt(connection), INTERRUPT_EVERY_MS);
    };
    signal.addEventListener('abort', abort, { once: true });
    void statementThreads(async () => {
      if (signal.aborted) return;
      started = true;
      try {
        resolve(await duckdb.query(connection, sql));
      } catch (error) {
        reject((signal.reason ?? error) as Error);
      } finally {
        clearInterval(interrupts);
        signal.removeEventListener('abort', abort);
      }
    });
  });
}
