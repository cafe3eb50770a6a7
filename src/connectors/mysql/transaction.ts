import { randomBytes } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { batchToRows } from '../../sql/arrow/decode.js';
import { binaryCollation } from '../../sql/dialects/mysql/renderings.js';
import { NirvError, present, SqlState, unsupported } from '../../sql/errors.js';
import type { NewColumn, NewTable, RowChange, WholeChange } from '../../sql/plan/change.js';
import type { Table, TableColumn, TableName } from '../../sql/plan/table.js';
import { baseType, isString, sameType, typeName } from '../../sql/types/sql-type.js';
import type { Value } from '../../sql/values/value.js';
import type { Batches, CallContext, ReadContext } from '../contract.js';
import type { SqlDriver, SqlStatement } from '../sql/driver.js';
import { SqlTransaction, wholeStatement } from '../sql/sql-transaction.js';
import type { TransactionNeeds, Written } from '../writing.js';
import { isWholeKey, listTables, readDefinition, type Query } from './catalog.js';
import { columnType } from './column-type.js';
import type { MysqlConnection, ZonedStatement } from './connection.js';
import { cascadesTo, referringTo } from './foreign-keys.js';
import { insertAndReadBack, type PrimaryKey } from './read-back.js';
import { chunksOf, RowStatements } from './row-statements.js';
import { UTC_OFFSET } from './session-settings.js';
import { defaultClause, nativeTypeFor, STORAGE } from './storage.js';
import { holdsInstants } from './zoned-dialect.js';
import { ZonedSession, type SessionDriver } from './zoned-session.js';

const DRAFT = 'nirv_draft_';
const CLEAR_UP_MS = 10_000;

const ENGINE = `
  SELECT t.ENGINE, e.TRANSACTIONS = 'YES' AND e.SAVEPOINTS = 'YES' FROM information_schema.TABLES t
  LEFT JOIN information_schema.ENGINES e ON e.ENGINE = t.ENGINE WHERE t.TABLE_SCHEMA = ? AND t.TABLE_NAME = ?`;
/** Whoever is filling a draft holds a lock of its name. */
const ABANDONED_DRAFTS = `
  SELECT TABLE_NAME FROM information_schema.TABLES
  WHERE TABLE_SCHEMA = ? AND TABLE_NAME REGEXP '^${DRAFT}[0-9a-f]{16}$' AND IS_FREE_LOCK(TABLE_NAME)`;

/** A table that is filled under another name, and renamed once it is whole. */
interface Draft extends Required<TableName> {
  readonly target: TableName;
  readonly replaces?: Table;
}

interface WritingDriver extends SqlDriver, SessionDriver {
  readonly maxPacket: number;
  describeBy(query: Query, request: TableName, previous?: Table): Promise<Table | undefined>;
}

export class MysqlTransaction extends SqlTransaction {
  private readonly checked = new Set<string>();
  private readonly session: ZonedSession;
  private draft?: Draft;
  private ended?: Promise<void>;

  constructor(
    private readonly mysql: WritingDriver,
    private readonly connection: MysqlConnection,
    private readonly needs: TransactionNeeds,
    private readonly giveBack: () => void,
  ) {
    super(mysql.source.name, mysql, STORAGE);
    this.session = new ZonedSession(mysql, connection);
  }

  /** A deadlock ends a transaction at once. With autocommit off, nothing after it is stored, and the savepoint's loss shows it. */
  async begin(context: CallContext): Promise<void> {
    await this.connection.beginWriting(context.signal);
    if (this.needs.isolation === 'serializable')
      await this.execute('SET TRANSACTION ISOLATION LEVEL SERIALIZABLE', context);
    await this.mark(context);
  }

  async rowKey(table: Table, context: CallContext): Promise<readonly TableColumn[]> {
    await this.checkEngine(table, context);
    const { key } = await this.primaryKey(table, context);
    if (key.length > 0) return key;
    throw this.noRowKey(table, 'has no primary key that the account may read whole');
  }

  override async *run(change: WholeChange, context: ReadContext): AsyncIterable<Written> {
    const inUtc = present(wholeStatement(change, this.dialect, STORAGE));
    const stored = change.kind === 'insert' ? change.columns : change.settings.map(({ column }) => column);
    yield* this.write(await this.session.forChange(change, inUtc, context), change.table, context, stored);
  }

  /** The server itself refuses a trigger that writes to a table of its statement. */
  disturbs(
    kind: 'update' | 'delete',
    table: Table,
    others: readonly Table[],
    context: CallContext,
  ): Promise<boolean> {
    return cascadesTo(this.asking(context), kind, table, others);
  }

  override async create(table: NewTable, context: CallContext, replaces?: Table): Promise<Table> {
    const schema = table.schema ?? this.mysql.source.address.database;
    if (schema === undefined)
      throw new NirvError(SqlState.invalidSchemaName, `source "${this.name}" has no default database`);
    if (replaces) await this.checkUnreferenced([replaces], context);
    const query = this.asking(context);
    for (const [name] of (await query(ABANDONED_DRAFTS, schema)).rows)
      await query(`DROP TABLE IF EXISTS ${this.named([{ schema, name: name ?? '' }])}`);

    const name = DRAFT + randomBytes(8).toString('hex');
    const sql = `${this.definition({ ...table, schema, name }, context)} ENGINE = InnoDB`;
    this.draft = { schema, name, target: replaces ?? { schema, name: table.name }, replaces };
    await query('DO GET_LOCK(?, 0)', name);
    await this.connection.query(sql, [], context.signal, UTC_OFFSET);
    await this.mark(context);
    const made = await this.describe({ schema, name }, context);
    if (made) return made;
    throw new NirvError(
      SqlState.insufficientPrivilege,
      `source "${this.name}" does not let its login read a new table`,
    );
  }

  override async drop(tables: readonly Table[], context: CallContext): Promise<void> {
    if (tables.length > 1)
      throw unsupported(`dropping several tables of source "${this.name}" at once`, {
        hint: 'Drop each alone.',
      });
    await super.drop(tables, context);
    await this.mark(context);
  }

  /** TRUNCATE commits by itself, so it serves only where nothing else is at stake. */
  async truncate(tables: readonly Table[], context: CallContext): Promise<void> {
    for (const table of tables) await this.checkEngine(table, context);
    await this.checkUnreferenced(tables, context);
    const isOnly = this.needs.alone && tables.length === 1;
    for (const table of tables) {
      const { timeZone } = await this.session.forRows({ table, key: [], columns: [] }, [], context);
      const sql = `${isOnly ? 'TRUNCATE' : 'DELETE FROM'} ${this.named([table])}`;
      await this.connection
        .query(sql, [], context.signal, timeZone)
        .finally(() => this.connection.distrustSession());
    }
    if (isOnly) await this.mark(context);
  }

  rollBack(): Promise<void> {
    return (this.ended ??= this.end());
  }

  protected listTables(context: CallContext): Promise<readonly TableName[]> {
    return listTables(this.asking(context), this.mysql.source.address.database);
  }

  protected describe(name: TableName, context: CallContext, previous?: Table): Promise<Table | undefined> {
    return this.mysql.describeBy(this.asking(context), name, previous);
  }

  protected read(statement: SqlStatement, context: ReadContext): Batches {
    return this.session.read(statement, context);
  }

  protected execute(sql: string, context: CallContext): Promise<unknown> {
    return this.asking(context)(sql);
  }

  protected async *write(
    written: ZonedStatement,
    table: Table,
    context: ReadContext,
    stored: readonly TableColumn[] = [],
  ): AsyncIterable<Written> {
    await this.checkEngine(table, context);
    // A row's values are converted before its trigger runs, and those that it returns afterwards.
    const returnsInstants = written.columns.some(({ type }) => type.kind === 'timestamptz');
    const needsZoneFrom = returnsInstants ? 1 : stored.some(holdsInstants) ? 2 : undefined;
    const statement = { ...written, runsSourceCode: true, needsZoneFrom };
    if (statement.columns.length === 0) yield await this.connection.modify(statement, context.signal);
    else
      for await (const returned of this.connection.read(statement, context))
        yield { count: returned.numRows, returned };
  }

  protected async *writeRows(
    change: RowChange,
    given: Batches,
    context: ReadContext,
  ): AsyncIterable<Written> {
    const { kind, table, key, columns, defaults, returning } = change;
    const { maxPacket } = this.mysql;
    if (returning.length > 0 && kind === 'insert' && !this.mysql.isMariadb) {
      await this.checkEngine(table, context);
      const { name: source, connection, session } = this;
      const target = { source, connection, session, maxPacket, ...(await this.primaryKey(table, context)) };
      yield* insertAndReadBack(change, given, target, context);
      return;
    }
    if (returning.length > 0 && defaults.some((column) => key.includes(column)))
      throw unsupported('RETURNING after a key is set to its default');
    for await (const batch of given) {
      for (const rows of chunksOf(change, batchToRows([...key, ...columns], batch), maxPacket)) {
        const statements = new RowStatements(change, await this.session.forRows(change, rows, context));
        const returned = (keys: readonly (readonly Value[])[]): Batches =>
          this.connection.read(statements.select(keys, returning), context);
        if (kind !== 'insert') await this.lock(statements, rows, change, context);
        if (kind === 'delete' && returning.length > 0)
          for await (const each of returned(rows)) yield { count: 0, returned: each };
        yield* this.write(statements[kind](rows), table, context, [...key, ...columns]);
        if (kind === 'update' && returning.length > 0)
          for await (const each of returned(statements.newKeys(rows))) yield { count: 0, returned: each };
      }
    }
  }

  protected declare(column: NewColumn, { primaryKey = [], unique }: NewTable, context: CallContext): string {
    const keyParts = Math.max(
      0,
      ...[primaryKey, ...unique].map((key) => (key.includes(column.name) ? key.length : 0)),
    );
    const native = nativeTypeFor(column, keyParts, binaryCollation(this.mysql.isMariadb));
    const [wanted, given] = [column.type, columnType(native)];
    const isAlike = isString(wanted)
      ? keyParts === 0 || sameType(given, wanted)
      : sameType(wanted.kind === 'numeric' ? wanted : baseType(wanted), given);
    if (!isAlike)
      context.notice(
        `column "${column.name}" is ${typeName(given)} in source "${this.name}", not ${typeName(wanted)}`,
      );
    if (column.serial) return `${native} AUTO_INCREMENT`;
    if (column.default === undefined) return native;
    return `${native} ${defaultClause(column.default, { ...column, nativeType: native }, this.dialect, this.mysql.isMariadb)}`;
  }

  protected async checkIntact(context: CallContext): Promise<void> {
    await this.execute('RELEASE SAVEPOINT nirv_begun', context).catch((cause: unknown) => {
      throw new NirvError(
        SqlState.transactionRollback,
        `source "${this.name}" has rolled the transaction back`,
        { cause },
      );
    });
  }

  protected override async finish(context: CallContext): Promise<void> {
    await super.finish(context);
    if (!this.draft) return;
    const [draft, target] = [this.named([this.draft]), this.named([this.draft.target])];
    const spare = this.named([{ ...this.draft, name: DRAFT + randomBytes(8).toString('hex') }]);
    // One RENAME is atomic. The old table ends under the draft's name, and is dropped as a draft would be.
    const swap = `${target} TO ${spare}, ${draft} TO ${target}, ${spare} TO ${draft}`;
    await this.execute(`RENAME TABLE ${this.draft.replaces ? swap : `${draft} TO ${target}`}`, context);
  }

  private asking({ signal }: CallContext): Query {
    return (sql, ...values) => this.connection.query(sql, values, signal);
  }

  private async primaryKey({ schema = '', name, columns }: Table, context: CallContext): Promise<PrimaryKey> {
    const query = this.asking(context);
    const definition = (await readDefinition(query, { schema, name })) ?? [];
    const parts = definition.filter(({ key }) => key === 'PRI');
    const key = columns.filter((column) => parts.some((part) => part.name === column.name));
    const isWhole = await isWholeKey(
      query,
      { schema, name },
      key.map((column) => column.name),
    );
    return {
      key: isWhole ? key : [],
      autoIncrement: parts.find((part) => part.autoIncrement)?.name,
    };
  }

  private async mark(context: CallContext): Promise<void> {
    await this.execute('SAVEPOINT nirv_begun', context);
  }

  private async end(): Promise<void> {
    const { connection, draft } = this;
    if (draft) {
      const signal = AbortSignal.timeout(CLEAR_UP_MS);
      const steps = [
        'ROLLBACK',
        `DROP TABLE IF EXISTS ${this.named([draft])}`,
        `DO RELEASE_LOCK('${draft.name}')`,
      ];
      for (const sql of steps) await connection.query(sql, [], signal).catch(() => connection.cut());
    }
    await connection.endWriting();
    this.giveBack();
  }

  /** Locks the rows, and fails if someone else has changed one since the snapshot that the new values came from. */
  private async lock(
    statements: RowStatements,
    rows: readonly (readonly Value[])[],
    { kind, table }: RowChange,
    context: ReadContext,
  ): Promise<void> {
    const read = async (locking: boolean): Promise<Value[][]> => {
      const found: Value[][] = [];
      for await (const batch of this.connection.read(
        statements.select(rows, table.columns, locking),
        context,
      ))
        found.push(...batchToRows(table.columns, batch));
      return found;
    };
    if (rows.some((row) => row.slice(0, statements.keyLength).includes(null)))
      throw this.noRowKey(table, 'has a zero date in its key');
    const locked = await read(true);
    if (!isDeepStrictEqual(locked, await read(false))) throw this.conflict(table);
    if (locked.length === rows.length) return;
    if (kind !== 'delete' || !(await this.disturbs(kind, table, [table], context)))
      throw this.noRowKey(table, 'has a key that changes on its way to UTF-8 and back');
  }

  private async checkEngine({ schema = '', name }: Table, context: CallContext): Promise<void> {
    const id = this.named([{ schema, name }]);
    if (this.checked.has(id)) return;
    const [engine, canUndo] = (await this.asking(context)(ENGINE, schema, name)).rows[0] ?? [];
    if (canUndo !== '1') {
      const what = engine
        ? `its engine, ${engine}, cannot undo a change`
        : 'it is a view, whose tables may be unable to undo a change';
      throw unsupported(`writing to ${this.name}.${name}`, {
        detail: `A failed statement could leave a part behind: ${what}.`,
        hint: engine ? 'Convert it: ALTER TABLE … ENGINE = InnoDB.' : 'Write to the table behind it.',
      });
    }
    this.checked.add(id);
  }

  private async checkUnreferenced(tables: readonly Table[], context: CallContext): Promise<void> {
    for (const table of tables) {
      const other = (await referringTo(this.asking(context), table)).find(
        ({ schema, name }) => !tables.some((each) => each.schema === schema && each.name === name),
      );
      if (other) throw this.referenced(table, other.name);
    }
  }
}
