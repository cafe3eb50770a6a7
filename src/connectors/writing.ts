/** What the engine asks of a source that it may write to. */
import type { RecordBatch } from 'apache-arrow';
import type { NewTable, RowChange, WholeChange } from '../sql/plan/change.js';
import type { Table, TableColumn, TableName } from '../sql/plan/table.js';
import type { Batches, CallContext, ReadContext, Reader } from './reading.js';

export interface TransactionNeeds {
  /** With `statement`, nothing is read but by the one statement that writes. The others give one view of the data. */
  readonly isolation: 'statement' | 'snapshot' | 'serializable';
  /** It will hold one statement, and then end. */
  readonly alone: boolean;
}

export interface Writer {
  /** Whether a table can be created or dropped only in a transaction that is `alone`. */
  readonly definesAlone: boolean;
  /** It has a `numeric` column type of no fixed precision and scale. */
  readonly storesAnyNumeric?: boolean;
  /** An insert reports the first key that it generated, without being asked to return it. */
  readonly reportsFirstKey?: boolean;
  /** The names that `WITH (…)` may give when a table is created. */
  readonly tableOptions?: readonly string[];
  /** Where a table goes by several names: all that a new one would have, its own first and then its stem. */
  namesFor?(table: TableName): readonly string[];
  /** Whether `run` would take it. It does not contact the source. */
  accepts(change: WholeChange): boolean;
  begin(needs: TransactionNeeds, context: CallContext): Promise<WriteTransaction>;
}

/** What a part of a change did. */
export interface Written {
  readonly count: number;
  /** Those rows' `returning` columns, if it has any. */
  readonly returned?: RecordBatch;
  /** The key that the source counted up to for an inserted row. */
  readonly generatedKey?: bigint;
}

/**
 * One real transaction, given one call at a time. Nothing in it is ever sent twice, and no value is stored
 * as another. A call that fails may have done a part: the engine then goes back to a savepoint, or ends it.
 */
export interface WriteTransaction {
  /** The source as the transaction sees it. Each read is taken to its end, or aborted. */
  readonly connector: Reader;

  /** Columns that a scan can fetch, even if the table does not show them, and that tell its rows apart. */
  rowKey(table: Table, context: CallContext): Promise<readonly TableColumn[]>;
  /**
   * For a source whose foreign keys and triggers act after each row, and not after the statement as PostgreSQL's
   * do: whether they may then change one of `others`. A trigger is not taken to change its own table. Such a
   * source gives one view of the data at any isolation.
   */
  disturbs?(
    kind: 'update' | 'delete',
    table: Table,
    others: readonly Table[],
    context: CallContext,
  ): Promise<boolean>;
  run(change: WholeChange, context: ReadContext): AsyncIterable<Written>;
  /** The rows read nothing more from this source once their first batch has come. */
  apply(change: RowChange, rows: Batches, context: ReadContext): AsyncIterable<Written>;

  /** Gives the table to fill, which takes the place of any that it `replaces`. */
  create(table: NewTable, context: CallContext, replaces?: Table): Promise<Table>;
  truncate(tables: readonly Table[], context: ReadContext): Promise<void>;
  drop(tables: readonly Table[], context: CallContext): Promise<void>;

  savepoint(action: 'make' | 'undo' | 'release', number: number, context: CallContext): Promise<void>;
  /** Ends it, even when it throws. Unless the code is `transactionResolutionUnknown`, nothing was stored. */
  commit(context: CallContext): Promise<void>;
  /** Never throws. */
  rollBack(): Promise<void>;
}
