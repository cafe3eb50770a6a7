import { batchToRows } from '../../sql/arrow/decode.js';
import { unsupported } from '../../sql/errors.js';
import type { NewColumn, NewTable, RowChange } from '../../sql/plan/change.js';
import type { Table, TableColumn, TableName } from '../../sql/plan/table.js';
import {
  INT8,
  isFixedNumeric,
  noEntryFor,
  typeName,
  type Field,
  type SqlType,
  type TypeKind,
} from '../../sql/types/sql-type.js';
import { clauses } from '../../sql/writer/aggregate.js';
import { nameList, returningClause } from '../../sql/writer/change.js';
import { Unrenderable } from '../../sql/writer/dialect.js';
import { quoteBytes, quoteIdentifier, quoteString } from '../../sql/writer/quote.js';
import type { RemoteStatement } from '../../sql/writer/statement.js';
import type { Batches, CallContext, ReadContext } from '../contract.js';
import type { SqlDriver } from '../sql/driver.js';
import { SqlTransaction, type Storage } from '../sql/sql-transaction.js';
import type { Written } from '../writing.js';
import type { SqliteConnection } from './connection.js';
import type { Changed } from './messages.js';
import { unpackBatch } from './packed-batch.js';
import { storeValue } from './reader/store-value.js';

/** The reader checks each value as it stores it. */
export const STORAGE: Storage = {
  checkFor: () => undefined,
  store: (sql, type, column) => `nirv_write(${sql}, ${quoteString(JSON.stringify([type, column]))})`,
};

/** Few enough that a cancel need not kill the reader, and with it the transaction. */
const ROWS_AT_ONCE = 2048;
/** A REAL tells apart all decimals of this many digits. */
const REAL_DIGITS = 15;

/** Names that read back as the type, or as a wider one. */
const DECLARATIONS: Record<TypeKind, string | undefined> = {
  bool: 'BOOLEAN',
  int2: 'SMALLINT',
  int4: 'INT',
  int8: 'BIGINT',
  float4: 'REAL',
  float8: 'REAL',
  text: 'TEXT',
  varchar: 'TEXT',
  bpchar: 'TEXT',
  bytea: 'BLOB',
  date: 'DATE',
  time: 'TIME',
  timestamp: 'TIMESTAMP',
  timestamptz: 'TIMESTAMPTZ',
  uuid: 'UUID',
  json: 'JSON',
  jsonb: 'JSON',
  ...noEntryFor('numeric', 'interval', 'array', 'unknown'),
};

function declarationOf(type: SqlType): string {
  if (type.kind === 'numeric') {
    if (!isFixedNumeric(type) || type.scale < 0) return 'NUMERIC_AS_TEXT';
    return `${type.precision <= REAL_DIGITS ? 'NUMERIC' : 'NUMERIC_AS_TEXT'}(${type.precision},${type.scale})`;
  }
  const declaration = DECLARATIONS[type.kind];
  if (declaration === undefined) throw new Unrenderable(`SQLite has no type like ${typeName(type)}.`);
  return declaration;
}

function written({ count, generatedKey, returned }: Changed, fields: readonly Field[]): Written {
  return { count, generatedKey, returned: returned && unpackBatch(returned, fields) };
}

export class SqliteTransaction extends SqlTransaction {
  private ended?: Promise<void>;

  constructor(
    name: string,
    driver: SqlDriver,
    private readonly connection: SqliteConnection,
    private readonly giveBack: () => Promise<void>,
  ) {
    super(name, driver, STORAGE);
  }

  async rowKey(table: Table, { signal }: CallContext): Promise<readonly TableColumn[]> {
    const name = await this.connection.call(signal, 'rowidName', table.name);
    if (name !== undefined)
      return [{ name, type: INT8, nullable: false, nativeType: 'INTEGER', enforced: true }];
    if (table.primaryKey) return table.columns.filter((column) => table.primaryKey?.includes(column.name));
    throw this.noRowKey(table, 'has neither a rowid nor a key of integers or text');
  }

  async disturbs(
    kind: 'update' | 'delete',
    table: Table,
    others: readonly Table[],
    { signal }: CallContext,
  ): Promise<boolean> {
    const names = await this.connection.call(signal, 'disturbedBy', kind, table.name);
    return others.some(({ name }) => names.includes(name));
  }

  override create(table: NewTable, context: CallContext, replaces?: Table): Promise<Table> {
    if (table.schema !== undefined && table.schema !== 'main')
      throw unsupported(`the schema "${table.schema}" in SQLite`);
    return super.create({ ...table, schema: undefined }, context, replaces);
  }

  override async drop(tables: readonly Table[], context: CallContext): Promise<void> {
    await this.checkUnreferenced(tables, context);
    for (const table of tables) await super.drop([table], context);
  }

  async truncate(tables: readonly Table[], context: CallContext): Promise<void> {
    await this.checkUnreferenced(tables, context);
    for (const table of tables)
      await this.change({ text: `DELETE FROM ${this.named([table])}`, parameters: [], columns: [] }, context);
  }

  rollBack(): Promise<void> {
    return (this.ended ??= this.giveBack());
  }

  protected listTables({ signal }: CallContext): Promise<readonly TableName[]> {
    return this.connection.call(signal, 'listTables');
  }

  protected async describe(
    { schema = 'main', name }: TableName,
    { signal }: CallContext,
  ): Promise<Table | undefined> {
    const answer =
      schema === 'main' ? await this.connection.call(signal, 'describe', name, undefined) : undefined;
    return typeof answer === 'object' ? answer.table : undefined;
  }

  protected read(statement: RemoteStatement, context: ReadContext): Batches {
    return this.connection.read(statement, context);
  }

  protected execute(sql: string, { signal }: CallContext): Promise<void> {
    return this.connection.call(signal, 'execute', sql);
  }

  protected async *write(statement: RemoteStatement, _: Table, context: ReadContext): AsyncIterable<Written> {
    yield written(await this.change(statement, context), statement.columns);
  }

  protected async *writeRows(change: RowChange, rows: Batches, context: ReadContext): AsyncIterable<Written> {
    const { signal } = context;
    const { kind, table, key, columns, defaults, returning } = change;
    const resets: string[] = [];
    for (const column of defaults)
      resets.push(
        `${quoteIdentifier(column.name)} = ${await this.connection.call(signal, 'defaultOf', table.name, column.name)}`,
      );
    const name = this.named([table]);
    const equal = (each: readonly TableColumn[]): string[] =>
      each.map((column) => `${quoteIdentifier(column.name)} = ?`);
    const values =
      columns.length === 0
        ? 'DEFAULT VALUES'
        : `(${nameList(columns, this.dialect)}) VALUES (${columns.map(() => '?').join(', ')})`;
    const sql = {
      insert: `INSERT INTO ${name} ${values}`,
      update: `UPDATE ${name} SET ${[...equal(columns), ...resets].join(', ')} WHERE ${equal(key).join(' AND ')}`,
      delete: `DELETE FROM ${name} WHERE ${equal(key).join(' AND ')}`,
    }[kind];
    const places = [...key, ...columns].map((column, place) => ({ column, place }));
    const given = [...places.slice(key.length), ...places.slice(0, key.length)];
    const statement = {
      text: clauses(sql, returningClause(table, returning, this.dialect)),
      given,
      returning,
    };
    for await (const batch of rows) {
      const all = batchToRows([...key, ...columns], batch);
      for (let start = 0; start < all.length; start += ROWS_AT_ONCE)
        yield written(
          await this.connection.inZone(context, (zone) =>
            this.connection.call(
              signal,
              'changeRows',
              statement,
              all.slice(start, start + ROWS_AT_ONCE),
              zone,
            ),
          ),
          returning,
        );
    }
  }

  protected declare(column: NewColumn, { primaryKey }: NewTable): string {
    if (column.serial) {
      if (primaryKey?.join() === column.name) return 'INTEGER';
      throw new Unrenderable('SQLite counts up only a primary key of one column.');
    }
    const nativeType = declarationOf(column.type);
    const stored = storeValue(column.default ?? null, { ...column, nativeType });
    if (stored === null) return nativeType;
    const literal =
      stored instanceof Uint8Array
        ? quoteBytes(stored)
        : typeof stored === 'string'
          ? quoteString(stored)
          : String(stored).replace('Infinity', '9e999');
    return `${nativeType} DEFAULT ${literal}`;
  }

  protected async checkIntact(context: CallContext): Promise<void> {
    await this.execute('', context);
  }

  private change(statement: RemoteStatement, context: CallContext): Promise<Changed> {
    return this.connection.inZone(context, (zone) =>
      this.connection.call(context.signal, 'change', statement, zone),
    );
  }

  private async checkUnreferenced(tables: readonly Table[], { signal }: CallContext): Promise<void> {
    for (const table of tables) {
      const others = await this.connection.call(signal, 'referringTo', table.name);
      const other = others.find((name) => !tables.some((each) => each.name === name));
      if (other !== undefined) throw this.referenced(table, other);
    }
  }
}
