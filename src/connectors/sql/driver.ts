/** What differs between SQL sources, apart from their dialect. `SqlConnector` builds the rest on it. */
import type { Plan } from '../../sql/plan/nodes.js';
import type { Table, TableName } from '../../sql/plan/table.js';
import type { Dialect } from '../../sql/writer/dialect.js';
import type { RemoteStatement } from '../../sql/writer/statement.js';
import type { Batches, CallContext, Keeping, PoolFigures, ReadContext, WireRows } from '../contract.js';
import type { Writer } from '../writing.js';

export interface SqlStatement extends RemoteStatement {
  /** The same object on every run of a statement that is kept. */
  readonly keeping?: Keeping;
  /** What it was written from, for a driver that must write it again for the client's time zone. */
  readonly plan?: Plan;
}

/** One connection, held by one query. It is given one statement at a time. */
export interface SqlConnection {
  /** Starts a read-only transaction whose statements all see the same data. */
  beginSnapshot(context: CallContext): Promise<void>;
  /** Aborting, or leaving the stream early, stops the statement at the source. */
  read(statement: SqlStatement, context: ReadContext): Batches;
  relay?(statement: SqlStatement, context: ReadContext): AsyncIterable<WireRows>;
  /** Ends any transaction and goes back to the pool, or closes if its state is in doubt. Never throws. */
  release(): Promise<void>;
}

export interface SqlDriver<T extends Table = Table> {
  /** May depend on the server. It is asked for only after `describe` has found a table. */
  dialect(): Dialect;
  /** The most join keys to bind in one statement. */
  readonly keysPerRead: number;
  /** Whether its connections have `relay`. */
  readonly relays?: boolean;
  /** Whether its connections honour a statement's `keeping`. */
  readonly keepsStatements?: boolean;
  /** Set when several statements cannot share a view of the data. */
  readonly lacksSnapshots?: boolean;
  readonly writer?: Writer;
  reach?(path: readonly string[], context: CallContext): Promise<T | undefined>;
  listTables(context: CallContext): Promise<readonly TableName[]>;
  describe(name: TableName, context: CallContext, previous?: T): Promise<T | undefined>;
  /** Waits for a free connection. */
  connect(context: CallContext): Promise<SqlConnection>;
  readonly pool?: { readonly figures: PoolFigures };
  check(context: CallContext): Promise<string>;
  close(): Promise<void>;
}
