import { present } from '../../sql/errors.js';
import type { Table, TableName } from '../../sql/table.js';
import type { Dialect } from '../../sql/writer/dialect.js';
import { mysqlDialect } from '../../sql/writer/dialects/mysql.js';
import type { CallContext } from '../contract.js';
import { ConnectionPool, lend } from '../sql/connection-pool.js';
import { DescriptionLog } from '../sql/description-log.js';
import type { SqlConnection, SqlDriver } from '../sql/driver.js';
import type { MysqlSource } from './address.js';
import { listTables, readDefinition, readTable, type Query } from './catalog.js';
import { MysqlConnection, type Server } from './connection.js';

export class MysqlDriver implements SqlDriver {
  /** A statement takes 65,535 parameters, and a key may need several. */
  readonly keysPerRead = 10_000;
  private readonly pool: ConnectionPool<MysqlConnection>;
  private readonly descriptions = new DescriptionLog();
  private server?: Server & { readonly dialect: Dialect };

  constructor(private readonly source: MysqlSource) {
    const onLogin = (server: Server): void => {
      const known = this.server?.mariadb === server.mariadb ? this.server.dialect : undefined;
      this.server = { ...server, dialect: known ?? mysqlDialect({ mariadb: server.mariadb }) };
    };
    this.pool = new ConnectionPool(
      source.name,
      source.config.pool_config,
      () => new MysqlConnection(source, onLogin),
    );
  }

  dialect(): Dialect {
    return present(this.server, 'the kind of server').dialect;
  }

  listTables(context: CallContext): Promise<readonly TableName[]> {
    return this.ask(context, (query) => listTables(query, this.source.address.database));
  }

  async describe(request: TableName, context: CallContext, previous?: Table): Promise<Table | undefined> {
    const schema = request.schema ?? this.source.address.database;
    if (schema === undefined) return undefined;
    const name = { schema, name: request.name };
    return this.ask(context, async (query) => {
      const definition = await readDefinition(query, name);
      if (!definition) return undefined;
      const fingerprint = JSON.stringify([name, definition]);
      if (this.descriptions.fingerprintOf(previous) === fingerprint) return previous;
      return this.descriptions.record(await readTable(query, name, definition), fingerprint, previous);
    });
  }

  async connect({ signal }: CallContext): Promise<SqlConnection> {
    const connection = await this.pool.acquire(signal);
    return lend(connection, () => connection.endSnapshot().then(() => this.pool.release(connection)));
  }

  async check(context: CallContext): Promise<string> {
    await this.ask(context, (query) => query('DO 0'));
    const { mariadb, version } = present(this.server, 'the kind of server');
    return `${mariadb ? 'MariaDB' : 'MySQL'} ${version}`;
  }

  close(): Promise<void> {
    return this.pool.close();
  }

  private ask<T>({ signal }: CallContext, work: (query: Query) => Promise<T>): Promise<T> {
    return this.pool.use(signal, (connection) =>
      work((sql, ...values) => connection.query(sql, values, signal)),
    );
  }
}
