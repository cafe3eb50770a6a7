/** What the write transactions of SQL sources share. */
import type { NewColumn, NewTable, RowChange, WholeChange } from '../../sql/plan/change.js';
import { NirvError, present, SqlState, unsupported } from '../../sql/errors.js';
import type { Table, TableColumn, TableName } from '../../sql/plan/table.js';
import { nameList, qualifiedName, writeChange, type Store } from '../../sql/writer/change.js';
import { Unrenderable, type Dialect } from '../../sql/writer/dialect.js';
import type { RemoteStatement } from '../../sql/writer/statement.js';
import type { Batches, CallContext, Connector, ReadContext } from '../contract.js';
import type { WriteTransaction, Written } from '../writing.js';
import type { SqlDriver } from './driver.js';
import { SqlConnector } from './sql-connector.js';
import { checkBatch, checkValue, type CheckFor } from './value-checks.js';

/** How a kind of source stores values. */
export interface Storage {
  readonly store: Store;
  readonly checkFor: CheckFor;
}

const SAVEPOINT = { make: 'SAVEPOINT', undo: 'ROLLBACK TO SAVEPOINT', release: 'RELEASE SAVEPOINT' };

const nothing = (): Promise<void> => Promise.resolve();

/** Undefined when the source cannot run it whole, or nirv would have to see each value first. */
export function wholeStatement(
  change: WholeChange,
  dialect: Dialect,
  { store, checkFor }: Storage,
): RemoteStatement | undefined {
  if (change.kind === 'insert' && change.columns.some(checkFor)) return undefined;
  for (const { column, expression } of change.kind === 'insert' ? [] : change.settings) {
    const check = checkFor(column);
    if (!check || !expression) continue;
    if (expression.kind !== 'constant') return undefined;
    checkValue(expression.value, column, check);
  }
  try {
    return writeChange(change, dialect, store);
  } catch (error) {
    if (error instanceof Unrenderable) return undefined;
    throw error;
  }
}

export abstract class SqlTransaction<T extends Table = Table> implements WriteTransaction {
  readonly connector: Connector;

  constructor(
    protected readonly name: string,
    protected readonly driver: SqlDriver<T>,
    private readonly storage: Storage,
  ) {
    const read = (statement: RemoteStatement, context: ReadContext): Batches => this.read(statement, context);
    this.connector = new SqlConnector<T>(name, {
      keysPerRead: driver.keysPerRead,
      dialect: () => driver.dialect(),
      listTables: (context) => this.listTables(context),
      describe: (table, context, previous) => this.describe(table, context, previous),
      connect: () => Promise.resolve({ read, beginSnapshot: nothing, release: nothing }),
      check: (context) => driver.check(context),
      close: nothing,
    });
  }

  abstract rowKey(table: Table, context: CallContext): Promise<readonly TableColumn[]>;
  abstract truncate(tables: readonly Table[], context: ReadContext): Promise<void>;
  abstract rollBack(): Promise<void>;

  protected abstract listTables(context: CallContext): Promise<readonly TableName[]>;
  protected abstract describe(name: TableName, context: CallContext, previous?: T): Promise<T | undefined>;
  protected abstract read(statement: RemoteStatement, context: ReadContext): Batches;
  protected abstract execute(sql: string, context: CallContext): Promise<unknown>;
  protected abstract write(
    statement: RemoteStatement,
    table: Table,
    context: ReadContext,
  ): AsyncIterable<Written>;
  protected abstract writeRows(
    change: RowChange,
    rows: Batches,
    context: ReadContext,
  ): AsyncIterable<Written>;
  /** What follows a new column's name, but for NOT NULL. */
  protected abstract declare(column: NewColumn, table: NewTable, context: CallContext): string;
  /** Throws if the source has already ended the transaction by itself. */
  protected abstract checkIntact(context: CallContext): Promise<void>;

  protected get dialect(): Dialect {
    return this.driver.dialect();
  }

  run(change: WholeChange, context: ReadContext): AsyncIterable<Written> {
    return this.write(present(wholeStatement(change, this.dialect, this.storage)), change.table, context);
  }

  apply(change: RowChange, rows: Batches, context: ReadContext): AsyncIterable<Written> {
    const { checkFor } = this.storage;
    async function* checked(): Batches {
      for await (const batch of rows) {
        checkBatch(batch, change.columns, checkFor);
        if (batch.numRows > 0) yield batch;
      }
    }
    return this.writeRows(change, checked(), context);
  }

  async create(table: NewTable, context: CallContext, replaces?: Table): Promise<Table> {
    const sql = this.definition(table, context);
    if (replaces) await this.drop([replaces], context);
    await this.execute(sql, context);
    return present(await this.describe(table, context), 'the new table');
  }

  async drop(tables: readonly Table[], context: CallContext): Promise<void> {
    await this.execute(`DROP TABLE ${this.named(tables)}`, context);
  }

  async savepoint(action: keyof typeof SAVEPOINT, number: number, context: CallContext): Promise<void> {
    await this.execute(`${SAVEPOINT[action]} nirv_${number}`, context);
  }

  async commit(context: CallContext): Promise<void> {
    try {
      await this.checkIntact(context);
      await this.finish(context).catch((cause: unknown) => {
        if (cause instanceof NirvError && !/^(08|57)/.test(cause.code)) throw cause;
        const message = `source "${this.name}" did not answer the commit, so the changes may or may not be stored`;
        const hint = 'They are stored whole or not at all. Look before you run them again.';
        throw new NirvError(SqlState.transactionResolutionUnknown, message, { hint, cause });
      });
    } finally {
      await this.rollBack();
    }
  }

  protected async finish(context: CallContext): Promise<void> {
    await this.execute('COMMIT', context);
  }

  protected named(tables: readonly TableName[]): string {
    return tables.map((table) => qualifiedName(table, this.dialect)).join(', ');
  }

  protected definition(table: NewTable, context: CallContext): string {
    const { dialect } = this;
    const list = (names: readonly string[]): string =>
      nameList(
        names.map((name) => ({ name })),
        dialect,
      );
    try {
      const parts = [
        ...table.columns.map(
          (column) =>
            `${dialect.identifier(column.name)} ${this.declare(column, table, context)}${column.nullable ? '' : ' NOT NULL'}`,
        ),
        ...(table.primaryKey ? [`PRIMARY KEY (${list(table.primaryKey)})`] : []),
        ...table.unique.map((names) => `UNIQUE (${list(names)})`),
      ];
      return `CREATE TABLE ${this.named([table])} (${parts.join(', ')})`;
    } catch (error) {
      if (!(error instanceof Unrenderable)) throw error;
      throw unsupported(`this table in source "${this.name}"`, { detail: error.reason });
    }
  }

  protected noRowKey({ name }: Table, lack: string): NirvError {
    return unsupported(
      `changing rows of ${this.name}.${name}, which ${lack}, by a statement that its source cannot run alone`,
      {
        hint: 'Use a condition and values that read only this table, or give the table a primary key.',
      },
    );
  }

  protected conflict({ name }: Table): NirvError {
    return new NirvError(
      SqlState.schemaChanged,
      `another transaction changed a row of ${this.name}.${name} after it was read`,
      { hint: 'Run the transaction again.' },
    );
  }

  /** Emptying it with DELETE could cascade. */
  protected referenced(table: Table, other: string): NirvError {
    return unsupported(
      `emptying or dropping ${this.name}.${table.name}, which a foreign key of ${other} refers to,`,
    );
  }
}
