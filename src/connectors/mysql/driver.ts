import { present } from '../../sql/errors.js';
import type { Table, TableName } from '../../sql/plan/table.js';
import type { Dialect } from '../../sql/writer/dialect.js';
import { mysqlDialect } from '../../sql/dialects/mysql/index.js';
import type { CallContext } from '../contract.js';
import { ConnectionPool, lend } from '../sql/connection-pool.js';
import { DescriptionLog } from '../sql/description-log.js';
import type { SqlConnection, SqlDriver } from '../sql/driver.js';
import { Outage } from '../sql/outage.js';
import { wholeStatement } from '../sql/sql-transaction.js';
import type { TransactionNeeds, Writer, WriteTransaction } from '../writing.js';
import type { MysqlSource } from './address.js';
import { listTables, readDefinition, readTable, type Query } from './catalog.js';
import { MysqlConnection, type Server } from './connection.js';
import { packetBytes } from './packet-size.js';
import { STORAGE } from './storage.js';
import { MysqlTransaction } from './transaction.js';
import { ZonedSession } from './zoned-session.js';

export class MysqlDriver implements SqlDriver {
  /** A statement takes 65,535 parameters, and a key may need several. */
  readonly keysPerRead = 10_000;
  readonly writer?: Writer;
  private readonly outage = new Outage();
  readonly pool: ConnectionPool<MysqlConnection>;
  private readonly descriptions = new DescriptionLog();
  private server?: Server & { readonly dialect: Dialect };

  constructor(readonly source: MysqlSource) {
    const onLogin = (server: Server): void => {
      const known = this.server?.mariadb === server.mariadb ? this.server.dialect : undefined;
      const fits: Dialect['fits'] = (text, parameters) => packetBytes(text, parameters) <= this.maxPacket;
      this.server = { ...server, dialect: known ?? { ...mysqlDialect({ mariadb: server.mariadb }), fits } };
    };
    this.pool = new ConnectionPool(
      source.name,
      source.config.pool_config,
      () => new MysqlConnection(source, this.outage, onLogin),
    );
    if (!source.config.writable) return;
    this.writer = {
      definesAlone: true,
      reportsFirstKey: true,
      // Only MariaDB has RETURNING, and not for UPDATE.
      accepts: (change) =>
        (change.returning.length === 0 || (this.isMariadb && change.kind !== 'update')) &&
        wholeStatement(change, this.dialect(), STORAGE) !== undefined,
      begin: (needs, context) => this.begin(needs, context),
    };
  }

  get isMariadb(): boolean {
    return present(this.server, 'the kind of server').mariadb;
  }

  get maxPacket(): number {
    return present(this.server, 'the kind of server').maxPacket;
  }

  dialect(): Dialect {
    return present(this.server, 'the kind of server').dialect;
  }

  listTables(context: CallContext): Promise<readonly TableName[]> {
    return this.ask(context, (query) => listTables(query, this.source.address.database));
  }

  describe(request: TableName, context: CallContext, previous?: Table): Promise<Table | undefined> {
    return this.ask(context, (query) => this.describeBy(query, request, previous));
  }

  async describeBy(query: Query, request: TableName, previous?: Table): Promise<Table | undefined> {
    const schema = request.schema ?? this.source.address.database;
    if (schema === undefined) return undefined;
    const name = { schema, name: request.name };
    const definition = await readDefinition(query, name);
    if (!definition) return undefined;
    const fingerprint = JSON.stringify([name, definition]);
    if (this.descriptions.fingerprintOf(previous) === fingerprint) return previous;
    return this.descriptions.record(await readTable(query, name, definition), fingerprint, previous);
  }

  async connect({ signal }: CallContext): Promise<SqlConnection> {
    const connection = await this.pool.acquire(signal);
    const session = new ZonedSession(this, connection);
    const reader = {
      read: session.read.bind(session),
      beginSnapshot: connection.beginSnapshot.bind(connection),
    };
    return lend(reader, () => connection.endSnapshot().then(() => this.pool.release(connection)));
  }

  async check(context: CallContext): Promise<string> {
    await this.ask(context, (query) => query('DO 0'));
    const { mariadb, version } = present(this.server, 'the kind of server');
    return `${mariadb ? 'MariaDB' : 'MySQL'} ${version}`;
  }

  close(): Promise<void> {
    this.outage.close();
    return this.pool.close();
  }

  private async begin(needs: TransactionNeeds, context: CallContext): Promise<WriteTransaction> {
    const connection = await this.pool.acquire(context.signal);
    const transaction = new MysqlTransaction(this, connection, needs, () => this.pool.release(connection));
    try {
      await transaction.begin(context);
      return transaction;
    } catch (error) {
      await transaction.rollBack();
      throw error;
    }
  }

  private ask<T>({ signal }: CallContext, work: (query: Query) => Promise<T>): Promise<T> {
    return this.pool.use(signal, (connection) =>
      work((sql, ...values) => connection.query(sql, values, signal)),
    );
  }
}
