import { isDeepStrictEqual } from 'node:util';
import { present } from '../../sql/errors.js';
import type { TableName } from '../../sql/plan/table.js';
import type { Dialect } from '../../sql/writer/dialect.js';
import { postgresDialect } from '../../sql/dialects/postgres/index.js';
import type { CallContext } from '../contract.js';
import { ConnectionPool, lend } from '../sql/connection-pool.js';
import type { SqlConnection, SqlDriver } from '../sql/driver.js';
import { Outage } from '../sql/outage.js';
import { wholeStatement } from '../sql/sql-transaction.js';
import type { TransactionNeeds, Writer, WriteTransaction } from '../writing.js';
import { PostgresConnection } from './connection.js';
import { describeTable, type PostgresTable } from './describe-table.js';
import { listTables } from './list-tables.js';
import type { ServerFacts } from './session.js';
import type { Source } from './source.js';
import { STORAGE } from './storage.js';
import { PostgresTransaction } from './transaction.js';

export class PostgresDriver implements SqlDriver<PostgresTable> {
  /** Keys travel as one array, so only the size of the message limits them. */
  readonly keysPerRead = 50_000;
  readonly keepsStatements = true;

  readonly writer?: Writer;

  private readonly outage = new Outage();
  readonly pool: ConnectionPool<PostgresConnection>;
  private server?: { readonly facts: ServerFacts; readonly dialect: Dialect };

  constructor(private readonly source: Source) {
    this.pool = new ConnectionPool(
      source.name,
      source.pool,
      () => new PostgresConnection(source, this.outage),
    );
    if (!source.writable) return;
    this.writer = {
      definesAlone: false,
      storesAnyNumeric: true,
      accepts: (change) => wholeStatement(change, this.dialect(), STORAGE) !== undefined,
      begin: (needs, context) => this.begin(needs, context),
    };
  }

  /** Before version 12, a server does not print a float with the fewest digits that tell it apart. */
  get relays(): boolean {
    return parseInt(this.server?.facts.version ?? '') >= 12;
  }

  dialect(): Dialect {
    return present(this.server, `the dialect of source "${this.source.name}"`).dialect;
  }

  listTables(context: CallContext): Promise<readonly TableName[]> {
    return this.using(context, (connection) => listTables(connection, context.signal));
  }

  describe(
    name: TableName,
    context: CallContext,
    previous?: PostgresTable,
  ): Promise<PostgresTable | undefined> {
    return this.using(context, (connection) => describeTable(connection, name, context.signal, previous));
  }

  async connect({ signal }: CallContext): Promise<SqlConnection> {
    const connection = await this.borrow(signal);
    return lend(connection, () => this.giveBack(connection));
  }

  check(context: CallContext): Promise<string> {
    return this.using(context, async (connection) => {
      await connection.query({ text: 'select' }, context.signal);
      return `PostgreSQL ${connection.facts.version}`;
    });
  }

  close(): Promise<void> {
    this.outage.close();
    return this.pool.close();
  }

  private async begin(needs: TransactionNeeds, context: CallContext): Promise<WriteTransaction> {
    const connection = await this.borrow(context.signal);
    const transaction = new PostgresTransaction(this.source.name, this, connection, needs, () =>
      this.giveBack(connection),
    );
    try {
      await transaction.begin(context);
      this.learn(connection.facts);
      return transaction;
    } catch (error) {
      await transaction.rollBack();
      throw error;
    }
  }

  private async using<T>(
    context: CallContext,
    work: (connection: PostgresConnection) => Promise<T>,
  ): Promise<T> {
    const connection = await this.borrow(context.signal);
    try {
      const result = await work(connection);
      this.learn(connection.facts);
      return result;
    } finally {
      await this.giveBack(connection);
    }
  }

  private async borrow(signal: AbortSignal): Promise<PostgresConnection> {
    const connection = await this.pool.acquire(signal);
    try {
      await connection.open(signal);
      return connection;
    } catch (error) {
      this.pool.release(connection);
      throw error;
    }
  }

  private async giveBack(connection: PostgresConnection): Promise<void> {
    const returned = connection.reset().then(() => this.pool.release(connection));
    // A query does not wait for a server that is slow to stop, or for the end of its transaction at a pooler.
    if (!connection.isRecovering) await returned;
  }

  /** The server behind an address can be replaced by another. */
  private learn(facts: ServerFacts): void {
    if (isDeepStrictEqual(this.server?.facts.text, facts.text)) return;
    this.server = { facts, dialect: postgresDialect(facts.text) };
  }
}
