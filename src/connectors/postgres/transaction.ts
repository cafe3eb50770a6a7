import type { RecordBatch } from 'apache-arrow';
import type pg from 'pg';
import { COPY_TEXT, textLines } from '../../sql/cells/copy-lines.js';
import type { NewColumn, NewTable, RowChange } from '../../sql/plan/change.js';
import { NirvError, present, SqlState, unsupported } from '../../sql/errors.js';
import type { Table, TableColumn, TableName } from '../../sql/plan/table.js';
import { typeName } from '../../sql/types/sql-type.js';
import { nameList } from '../../sql/writer/change.js';
import type { RemoteStatement } from '../../sql/writer/statement.js';
import type { Batches, CallContext, ReadContext } from '../contract.js';
import { unlessAborted } from '../../sql/runtime/deadline.js';
import type { SqlDriver } from '../sql/driver.js';
import { SqlTransaction } from '../sql/sql-transaction.js';
import type { TransactionNeeds, Written } from '../writing.js';
import type { PostgresConnection } from './connection.js';
import { describeTable, type PostgresTable } from './describe-table.js';
import type { Link } from './link.js';
import type { Catalog } from './session.js';
import { listTables } from './list-tables.js';
import { asBatches } from './row-forms.js';
import { isTooLongName, ROW_KEY, rowStatement, STORAGE } from './storage.js';
import type { Query } from './wire-query.js';

const ISOLATION = {
  statement: 'read committed',
  snapshot: 'repeatable read',
  serializable: 'serializable',
} as const;

/** A read that fails must not fail the transaction. Going back to the savepoint also undoes the read's settings. */
const START_READING = 'savepoint reading';
const STOP_READING = 'rollback to savepoint reading; release savepoint reading';

interface Target {
  readonly stored: boolean;
  readonly copies: boolean;
  /** Whether the login may read `ROW_KEY`, which a grant by column leaves out. */
  readonly showsPlaces: boolean;
  /** Whether it has a primary key that the login may read, and that is unique throughout a transaction. */
  readonly hasKey: boolean;
}

/** COPY passes rules, views and identity columns by, and refuses row security. Servers before 10 have no `attidentity`. */
const TARGET = `
  select stored,
    stored and not (relhasrules or relrowsecurity) and not exists (
      select from pg_attribute a
      where attrelid = c.oid and attname = any($2::name[]) and to_json(a) ->> 'attidentity' = 'a') as copies,
    case when stored then has_column_privilege(c.oid, 'ctid', 'select') and has_column_privilege(c.oid, 'tableoid', 'select')
      end as "showsPlaces",
    exists (
      select from pg_constraint
      where conrelid = c.oid and contype = 'p' and not condeferrable
        and (select bool_and(has_column_privilege(c.oid, attnum, 'select')) from unnest(conkey) attnum)) as "hasKey"
  from pg_class c, lateral (select relkind in ('r', 'p') as stored) kind where c.oid = $1::regclass`;
const FIRST_SCHEMA = `
  select nspname from pg_namespace where nspname = any($1::name[]) order by array_position($1, nspname) limit 1`;

/** Fewer rows go in an INSERT, which needs no look at the table first. */
const FEWEST_COPIED = 100;
const PATIENCE_MS = 30_000;

/** Rows go in one statement where they can, since its cascades move the rows that a next one would look for. */
const [MOST_ROWS_AT_ONCE, MOST_BYTES_AT_ONCE] = [100_000, 16 << 20];

export class PostgresTransaction extends SqlTransaction<PostgresTable> {
  private reading = false;
  private ended?: Promise<void>;

  constructor(
    name: string,
    driver: SqlDriver<PostgresTable>,
    private readonly connection: PostgresConnection,
    private readonly needs: TransactionNeeds,
    private readonly giveBack: () => Promise<void>,
  ) {
    super(name, driver, STORAGE);
  }

  async begin({ signal }: CallContext): Promise<void> {
    const mode = { isolation: ISOLATION[this.needs.isolation], writes: true };
    await this.connection.begin(mode, [], signal).catch((cause: unknown) => {
      if (!(cause instanceof NirvError) || cause.code !== SqlState.featureNotSupported) throw cause;
      throw new NirvError(
        SqlState.readOnlyTransaction,
        `cannot write to source "${this.name}", which is a standby`,
        {
          hint: `Name the primary in connectors.${this.name}.connection_string, and the standby among its replicas.`,
          cause,
        },
      );
    });
  }

  async rowKey(table: Table, context: CallContext): Promise<readonly TableColumn[]> {
    const { stored, showsPlaces, hasKey } = await this.target(table, [], context);
    if (!stored) throw this.noRowKey(table, 'is a view or a foreign table');
    if (showsPlaces) return ROW_KEY;
    if (!table.primaryKey || !hasKey)
      throw this.noRowKey(table, 'is granted by column and has no primary key that the login may read');
    // With no snapshot, a key would find a row that someone else has changed since it was read.
    if (this.needs.isolation === 'statement')
      throw unsupported(`changing rows of ${this.name}.${table.name} by key after another write`, {
        hint: 'Put BEGIN before the first of them.',
      });
    return table.primaryKey.map((name) => present(table.columns.find((column) => column.name === name)));
  }

  override async create(table: NewTable, context: CallContext, replaces?: Table): Promise<Table> {
    const long = [table, ...table.columns].find(({ name }) => isTooLongName(name));
    if (long)
      throw new NirvError(SqlState.nameTooLong, `PostgreSQL would cut the name "${long.name}" to 63 bytes`);
    const values = [this.connection.facts.schemas];
    const schema =
      replaces?.schema ??
      table.schema ??
      (await this.catalog.query<{ nspname: string }>({ text: FIRST_SCHEMA, values }, context.signal))[0]
        ?.nspname;
    if (schema === undefined)
      throw new NirvError(
        SqlState.invalidSchemaName,
        `source "${this.name}" has no schema on its search path`,
      );
    return super.create({ ...table, schema }, context, replaces);
  }

  async truncate(tables: readonly Table[], context: ReadContext): Promise<void> {
    const link = await this.link(false, context.signal);
    await link.command({ text: `TRUNCATE ${this.named(tables)}`, parameters: [], columns: [] }, context);
  }

  rollBack(): Promise<void> {
    return (this.ended ??= this.giveBack());
  }

  protected listTables({ signal }: CallContext): Promise<readonly TableName[]> {
    return listTables(this.catalog, signal);
  }

  protected describe(
    name: TableName,
    { signal }: CallContext,
    previous?: PostgresTable,
  ): Promise<PostgresTable | undefined> {
    return describeTable(this.catalog, name, signal, previous);
  }

  protected async *read(statement: RemoteStatement, context: ReadContext): Batches {
    const link = await this.link(true, context.signal);
    yield* link.read(statement, context, asBatches(statement.columns, this.name));
    await this.connection.checkNotRewritten(context.signal);
  }

  protected async execute(text: string, { signal }: CallContext): Promise<unknown> {
    return (await this.link(false, signal)).execute(text, signal);
  }

  protected override async finish({ signal }: CallContext): Promise<void> {
    await (await this.link(false, signal)).commit(signal);
  }

  protected async *write(statement: RemoteStatement, _: Table, context: ReadContext): AsyncIterable<Written> {
    const link = await this.link(false, context.signal);
    if (statement.columns.length === 0) yield { count: await link.command(statement, context) };
    else
      for await (const returned of link.read(statement, context, asBatches(statement.columns, this.name)))
        yield { count: returned.numRows, returned };
  }

  protected async *writeRows(
    change: RowChange,
    given: Batches,
    context: ReadContext,
  ): AsyncIterable<Written> {
    const { kind, table, columns, returning } = change;
    const rows = given[Symbol.asyncIterator]();
    try {
      let next = await rows.next();
      const isBulk =
        kind === 'insert' &&
        returning.length === 0 &&
        columns.length > 0 &&
        !next.done &&
        next.value.numRows >= FEWEST_COPIED;
      if (isBulk && (await this.target(table, columns, context)).copies) {
        yield { count: await this.copy(change, next, rows, context) };
        return;
      }
      for (let isFirst = true; !next.done; isFirst = false) {
        const batches: RecordBatch[] = [];
        let [wanted, bytes, count] = [0, 0, 0];
        for (
          ;
          !next.done && wanted < MOST_ROWS_AT_ONCE && bytes < MOST_BYTES_AT_ONCE;
          next = await rows.next()
        ) {
          batches.push(next.value);
          [wanted, bytes] = [wanted + next.value.numRows, bytes + next.value.data.byteLength];
        }
        for await (const written of this.write(rowStatement(change, batches, this.dialect), table, context)) {
          count += written.count;
          yield written;
        }
        if (kind === 'insert' || count === wanted) continue;
        // With no snapshot, the server passes over a row that someone else has changed since it was read.
        if (this.needs.isolation === 'statement') throw this.conflict(table);
        if (!isFirst)
          throw unsupported(
            `changing this many rows of "${table.name}", whose triggers or foreign keys change its other rows,`,
            { hint: 'Change fewer rows with each statement.' },
          );
      }
    } finally {
      await rows.return?.();
    }
  }

  protected declare({ type, serial, default: value }: NewColumn): string {
    if (serial) return `${typeName(type)} GENERATED BY DEFAULT AS IDENTITY`;
    return value === undefined
      ? typeName(type)
      : `${typeName(type)} DEFAULT ${this.dialect.literal(value, type)}`;
  }

  protected async checkIntact({ signal }: CallContext): Promise<void> {
    const link = await this.link(false, signal);
    // A failed transaction would take COMMIT for ROLLBACK, without an error.
    if (!link.isOpen || link.transaction !== 'T') await link.control('select', signal);
  }

  private get catalog(): Catalog {
    return {
      facts: this.connection.facts,
      query: async <Row extends pg.QueryResultRow>(query: Query, signal: AbortSignal) =>
        (await this.link(true, signal)).query<Row>(query, signal),
    };
  }

  /** The link, ready to read or to write. One that has died is not replaced. */
  private async link(toRead: boolean, signal: AbortSignal): Promise<Link> {
    const { link } = this.connection;
    if (link.recovery) await unlessAborted(link.recovery, signal);
    // These are not given up half-way, which would leave it unknown whether the savepoint stands.
    if (this.reading && (!toRead || link.transaction === 'E')) {
      await link.control(STOP_READING, AbortSignal.timeout(PATIENCE_MS));
      this.reading = false;
    }
    if (toRead && !this.reading) {
      await link.control(START_READING, AbortSignal.timeout(PATIENCE_MS));
      this.reading = true;
    }
    return link;
  }

  private async target(
    table: Table,
    columns: readonly TableColumn[],
    { signal }: CallContext,
  ): Promise<Target> {
    const values = [this.named([table]), columns.map(({ name }) => name)];
    return present((await this.catalog.query<Target>({ text: TARGET, values }, signal))[0]);
  }

  private async copy(
    { table, columns }: RowChange,
    first: IteratorResult<RecordBatch>,
    rest: AsyncIterator<RecordBatch>,
    context: ReadContext,
  ): Promise<number> {
    async function* lines(): AsyncIterable<Buffer> {
      for (let next = first; !next.done; next = await rest.next())
        yield textLines(next.value, columns, COPY_TEXT);
    }
    const text = `COPY ${this.named([table])} (${nameList(columns, this.dialect)}) FROM STDIN`;
    return (await this.link(false, context.signal)).copyIn(text, lines(), context);
  }
}
