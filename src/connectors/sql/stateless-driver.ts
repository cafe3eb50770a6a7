import type { Table, TableName } from '../../sql/plan/table.js';
import type { Dialect } from '../../sql/writer/dialect.js';
import type { RemoteStatement } from '../../sql/writer/statement.js';
import type { Batches, CallContext, ConnectorConfig, ReadContext } from '../contract.js';
import { ConnectionPool, lend, type Pooled } from './connection-pool.js';
import type { SqlConnection, SqlDriver } from './driver.js';

const nothing = (): Promise<void> => Promise.resolve();

/** A source that takes each statement by itself, and so has no snapshot for several. The pool only bounds how many run. */
export abstract class StatelessDriver implements SqlDriver {
  readonly keysPerRead = 5000;
  readonly lacksSnapshots = true;
  readonly pool: ConnectionPool<Pooled>;

  constructor(
    protected readonly name: string,
    { pool_config }: Pick<ConnectorConfig, 'pool_config'>,
  ) {
    this.pool = new ConnectionPool(name, pool_config, () => ({ close: nothing }));
  }

  abstract dialect(): Dialect;
  abstract listTables(context: CallContext): Promise<readonly TableName[]>;
  abstract describe(name: TableName, context: CallContext, previous?: Table): Promise<Table | undefined>;
  abstract check(context: CallContext): Promise<string>;
  protected abstract read(statement: RemoteStatement, context: ReadContext): Batches;

  async connect({ signal }: CallContext): Promise<SqlConnection> {
    const place = await this.pool.acquire(signal);
    return lend(
      { read: (statement, context) => this.read(statement, context), beginSnapshot: nothing },
      () => {
        this.pool.release(place);
        return nothing();
      },
    );
  }

  close(): Promise<void> {
    return this.pool.close();
  }
}
