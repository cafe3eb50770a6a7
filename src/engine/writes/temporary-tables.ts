/** A session's temporary tables, as a source that only it sees. */
import type { RecordBatch } from 'apache-arrow';
import type {
  Batches,
  CallContext,
  Connector,
  ReadContext,
  TableRequest,
} from '../../connectors/contract.js';
import type { Writer, WriteTransaction, Written } from '../../connectors/writing.js';
import { batchToRows } from '../../sql/arrow/decode.js';
import { encodeColumn, rowsToBatch } from '../../sql/arrow/encode.js';
import { arrowSchema, makeBatch } from '../../sql/arrow/schema.js';
import type { NewTable, RowChange } from '../../sql/plan/change.js';
import { present } from '../../sql/errors.js';
import type { Table, TableColumn, TableName } from '../../sql/plan/table.js';
import { INT8 } from '../../sql/types/sql-type.js';
import { ownSource, type Source } from '../sources/sources.js';
import type { RowBuffer, RowBuffers } from '../executor/row-buffers.js';
import { TEMPORARY_SCHEMA } from '../server-identity.js';
import {
  appended,
  batchesIn,
  defaultOf,
  withParts,
  type Row,
  type TemporaryTable,
} from './temporary-table.js';

type Tables = ReadonlyMap<string, TemporaryTable>;

/** The hidden column that identifies a row. No real column can have an empty name. */
const ROW_NUMBER: TableColumn = { name: '', type: INT8, nullable: false };

function picked(table: Table, batch: RecordBatch, columns: readonly TableColumn[], first = 0): RecordBatch {
  const numbers = (): bigint[] => Array.from({ length: batch.numRows }, (_, row) => BigInt(first + row));
  const children = columns.map((column) =>
    column === ROW_NUMBER
      ? encodeColumn(numbers(), INT8)
      : present(batch.data.children[table.columns.findIndex(({ name }) => name === column.name)]),
  );
  return makeBatch(arrowSchema(columns), batch.numRows, children);
}

export class TemporaryTables implements Connector<TemporaryTable>, WriteTransaction {
  readonly source: Source = ownSource(TEMPORARY_SCHEMA, 'Temporary', this);
  readonly connector: Connector = this;
  readonly writer: Writer = {
    definesAlone: false,
    storesAnyNumeric: true,
    accepts: () => false,
    begin: () => Promise.resolve(this),
  };
  private tables: Tables = new Map();
  private committed: Tables = this.tables;
  private readonly savepoints = new Map<number, Tables>();
  private readonly parts = new Set<RowBuffer>();

  constructor(private readonly buffers: RowBuffers) {}

  get isEmpty(): boolean {
    return this.tables.size === 0;
  }

  listTables(): Promise<readonly TableName[]> {
    return Promise.resolve([...this.tables.keys()].map((name) => ({ name })));
  }

  describe({ path }: TableRequest): Promise<TemporaryTable | undefined> {
    return Promise.resolve(this.tables.get(path.join('.')));
  }

  async *scan(table: TemporaryTable, columns: readonly TableColumn[], { signal }: ReadContext): Batches {
    let first = 0;
    for await (const batch of batchesIn(table, signal)) {
      yield picked(table, batch, columns, first);
      first += batch.numRows;
    }
  }

  rowKey(): Promise<readonly TableColumn[]> {
    return Promise.resolve([ROW_NUMBER]);
  }

  run(): never {
    return present<never>(undefined, 'a statement for a temporary table');
  }

  async *apply(change: RowChange, rows: Batches, { signal }: ReadContext): AsyncIterable<Written> {
    const table = present(this.tables.get(change.table.name));
    const written: Written[] = [];
    const note = (batch: RecordBatch): RecordBatch => {
      const returned = change.returning.length > 0 ? picked(table, batch, change.returning) : undefined;
      written.push({ count: batch.numRows, returned });
      return batch;
    };
    const [base, added] =
      change.kind === 'insert'
        ? [table, completed(table, change, rows, note)]
        : [withParts(table, []), rewritten(table, change, rows, note, signal)];
    const keep = (buffer: RowBuffer): RowBuffer => (this.parts.add(buffer), buffer);
    this.set(table.name, await appended(base, added, this.buffers, keep, signal));
    yield* written;
  }

  create({ name, columns, primaryKey, unique }: NewTable): Promise<Table> {
    const keys = [...(primaryKey ? [primaryKey] : []), ...unique].map((names) =>
      names.map((each) => columns.findIndex((column) => column.name === each)),
    );
    const table = withParts({ name, columns, keys, parts: [], counts: new Map() }, []);
    this.set(name, table);
    return Promise.resolve(table);
  }

  truncate(tables: readonly Table[]): Promise<void> {
    for (const { name } of tables) this.set(name, withParts(present(this.tables.get(name)), []));
    return Promise.resolve();
  }

  drop(tables: readonly Table[]): Promise<void> {
    this.tables = new Map([...this.tables].filter(([name]) => !tables.some((table) => table.name === name)));
    return Promise.resolve();
  }

  savepoint(action: 'make' | 'undo' | 'release', number: number, _: CallContext): Promise<void> {
    if (action === 'make') this.savepoints.set(number, this.tables);
    else if (action === 'undo') this.tables = present(this.savepoints.get(number));
    else this.savepoints.delete(number);
    return Promise.resolve();
  }

  commit(): Promise<void> {
    this.committed = this.tables;
    return this.rollBack();
  }

  /** Also frees the rows that no table has any longer. */
  async rollBack(): Promise<void> {
    this.tables = this.committed;
    this.savepoints.clear();
    const used = new Set([...this.tables.values()].flatMap(({ parts }) => parts));
    await Promise.allSettled(
      [...this.parts].filter((part) => !used.has(part) && this.parts.delete(part)).map((part) => part.free()),
    );
  }

  /** Drops every temporary table, for DISCARD. It must be called outside a transaction. */
  discard(): Promise<void> {
    this.committed = new Map();
    return this.rollBack();
  }

  private set(name: string, table: TemporaryTable): void {
    this.tables = new Map([...this.tables, [name, table]]);
  }
}

type Note = (batch: RecordBatch) => RecordBatch;

/** Inserted rows, with the defaults of the columns that they leave out. */
async function* completed(table: TemporaryTable, { columns }: RowChange, rows: Batches, note: Note): Batches {
  for await (const { data, numRows } of rows) {
    const children = table.columns.map(
      (column) =>
        data.children[columns.findIndex(({ name }) => name === column.name)] ??
        encodeColumn(
          Array.from({ length: numRows }, () => defaultOf(table, column)),
          column.type,
        ),
    );
    yield note(makeBatch(arrowSchema(table.columns), numRows, children));
  }
}

/** Every row that is left after an update or a delete. */
async function* rewritten(
  table: TemporaryTable,
  change: RowChange,
  rows: Batches,
  note: Note,
  signal: AbortSignal,
): Batches {
  const changes = new Map<number, Row>();
  for await (const batch of rows)
    for (const [number, ...values] of batchToRows([ROW_NUMBER, ...change.columns], batch))
      changes.set(Number(number), values);
  const updated = (row: Row, values: Row): Row =>
    table.columns.map((column, index) => {
      const set = change.columns.findIndex(({ name }) => name === column.name);
      if (change.defaults.some(({ name }) => name === column.name)) return defaultOf(table, column);
      return (set < 0 ? row[index] : values[set]) ?? null;
    });
  let number = 0;
  for await (const batch of batchesIn(table, signal)) {
    const [kept, touched]: [Row[], Row[]] = [[], []];
    for (const old of batchToRows(table.columns, batch)) {
      const values = changes.get(number++);
      const row = values ? updated(old, values) : old;
      if (values) touched.push(row);
      if (!values || change.kind === 'update') kept.push(row);
    }
    note(rowsToBatch(table.columns, touched));
    yield rowsToBatch(table.columns, kept);
  }
}
