import type { Table, TableName } from '../../sql/plan/table.js';
import type { Dialect } from '../../sql/writer/dialect.js';
import { sqliteDialect } from '../../sql/dialects/sqlite/index.js';
import type { CallContext, ConnectorConfig } from '../contract.js';
import { ConnectionPool, lend } from '../sql/connection-pool.js';
import { settlesWithin, unlessAborted } from '../../sql/runtime/deadline.js';
import { DescriptionLog } from '../sql/description-log.js';
import type { SqlConnection, SqlDriver } from '../sql/driver.js';
import { wholeStatement } from '../sql/sql-transaction.js';
import type { Writer } from '../writing.js';
import { SqliteConnection } from './connection.js';
import type { SqliteSource } from './messages.js';
import { SqliteTransaction, STORAGE } from './transaction.js';

const TURN_SECONDS = 1;

export class SqliteDriver implements SqlDriver {
  /** A statement takes 32,766 parameters, and a key may need several. */
  readonly keysPerRead = 5000;
  readonly writer?: Writer;
  readonly pool: ConnectionPool<SqliteConnection>;
  private readonly descriptions = new DescriptionLog();
  private lastAsked: Promise<unknown> = Promise.resolve();

  constructor(source: SqliteSource, { pool_config }: ConnectorConfig) {
    this.pool = new ConnectionPool(source.name, pool_config, () => new SqliteConnection(source));
    if (!source.writable) return;
    this.writer = {
      definesAlone: false,
      accepts: (change) => wholeStatement(change, sqliteDialect, STORAGE) !== undefined,
      begin: async (_, { signal }) => {
        const connection = await this.pool.acquire(signal);
        const giveBack = (): Promise<void> =>
          connection.endSnapshot().then(() => this.pool.release(connection));
        await connection
          .beginSnapshot(signal, 'beginWriting')
          .catch((error: unknown) => giveBack().then(() => Promise.reject(error as Error)));
        return new SqliteTransaction(source.name, this, connection, giveBack);
      },
    };
  }

  dialect(): Dialect {
    return sqliteDialect;
  }

  listTables({ signal }: CallContext): Promise<readonly TableName[]> {
    return this.ask(signal, (connection) => connection.call(signal, 'listTables'));
  }

  async describe(
    { schema, name }: TableName,
    { signal }: CallContext,
    previous?: Table,
  ): Promise<Table | undefined> {
    if (schema !== undefined && schema !== 'main') return undefined;
    const known = this.descriptions.fingerprintOf(previous);
    const answer = await this.ask(signal, (connection) => connection.call(signal, 'describe', name, known));
    if (answer === 'unchanged') return previous;
    return answer && this.descriptions.record(answer.table, answer.fingerprint, previous);
  }

  async connect({ signal }: CallContext): Promise<SqlConnection> {
    const connection = await this.pool.acquire(signal);
    return lend(connection, () => connection.endSnapshot().then(() => this.pool.release(connection)));
  }

  async check({ signal }: CallContext): Promise<string> {
    return `SQLite ${await this.ask(signal, (connection) => connection.call(signal, 'version'))}`;
  }

  close(): Promise<void> {
    return this.pool.close();
  }

  /** A process costs far more than a look at the catalog, so these take turns, unless one is slow. */
  private ask<T>(signal: AbortSignal, work: (connection: SqliteConnection) => Promise<T>): Promise<T> {
    const turn = unlessAborted(settlesWithin(this.lastAsked, TURN_SECONDS), signal);
    const asked = turn.then(() => this.pool.use(signal, work));
    this.lastAsked = asked;
    return asked;
  }
}
