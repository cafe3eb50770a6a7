/** Snowflake's own statements. Any other goes to the engine. */
import {
  DATABASE_NAME,
  finished,
  statementKind,
  textColumns,
  type Result,
  type Session,
} from '../../engine/index.js';
import { snowflakeDialect } from '../../sql/dialects/snowflake/index.js';
import { NirvError, present, SqlState, unsupported } from '../../sql/errors.js';
import { INT8, TEXT } from '../../sql/types/sql-type.js';
import { swapCase } from '../../sql/values/letter-case.js';
import { quoteIdentifier } from '../../sql/writer/quote.js';
import { databasesOf } from '../catalog/databases.js';
import type { Desk } from '../results/desk.js';
import type { HeldSession } from '../results/held-session.js';
import { execute, parseOne, type ParameterRows } from '../results/statements.js';
import { Words } from '../results/words.js';
import { SHOW_VIEWS, SHOWN } from './catalog.js';
import { Parameters } from './parameters.js';
import { withResults } from './result-scan.js';
import { rowTypeOf } from './types.js';

const COUNTED: Partial<Record<string, string>> = { INSERT: 'inserted', UPDATE: 'updated', DELETE: 'deleted' };
const literal = (text: string): string => present(snowflakeDialect.literal(text, TEXT));
/** Snowflake's own titles are in lower case, which is nirv's upper. */
const titled = (...names: string[]): ReturnType<typeof textColumns> => textColumns(...names.map(swapCase));

export function status(command: string, text = 'Statement executed successfully.', title = 'status'): Result {
  return finished(command, titled(title), [[text]]);
}

export function checkDatabase(name: string | undefined): void {
  if (name && name.toLowerCase() !== DATABASE_NAME)
    throw new NirvError(SqlState.invalidCatalogName, `Database '${name}' does not exist`, {
      hint: 'The database is NIRV, and each connector is a schema of it.',
    });
}

export function schemaOf(session: Session): string | undefined {
  return /^"((?:[^"]|"")*)"$/.exec(session.setting('search_path') ?? '')?.[1]?.replaceAll('""', '"');
}

export class SnowflakeStatements {
  constructor(
    private readonly desk: Desk,
    private readonly held: HeldSession,
    private readonly session: Session,
    private readonly signal: AbortSignal,
  ) {}

  /** A statement with no rows of its own answers with one that says how it went. */
  async run(sql: string, rows: ParameterRows, lastId?: string): Promise<Result> {
    const words = new Words(sql, 'snowflake', swapCase);
    const verb = words.acceptAny('ALTER SESSION', 'USE', 'SHOW', 'DESCRIBE', 'DESC');
    if (verb === 'SHOW') return this.show(words);
    if (verb === 'USE') return this.use(words);
    if (verb !== undefined) return verb === 'ALTER SESSION' ? this.alter(words) : this.describeTable(words);
    const statement = await parseOne(this.session, withResults(words, lastId));
    if (
      statementKind(statement) === 'row change' &&
      Parameters.of(this.held).get('AUTOCOMMIT') === false &&
      this.session.transactionStatus === 'idle'
    )
      await this.session.perform('BEGIN');
    const result = await execute(this.session, statement, rows, this.signal);
    if (result.columns)
      return {
        command: 'SELECT',
        rowCount: result.rowCount,
        columns: result.columns,
        batches: result.batches,
        close: () => result.close(),
      };
    await result.close();
    return this.outcome(result);
  }

  /** The columns, with no rows. */
  async describe(sql: string, rows: ParameterRows): Promise<Result> {
    const words = new Words(sql, 'snowflake', swapCase);
    if (words.acceptAny('ALTER SESSION', 'USE', 'SHOW', 'DESCRIBE', 'DESC'))
      return finished('SELECT', titled('status'));
    const { columns } = await this.session.describe(
      await parseOne(this.session, withResults(words, Parameters.of(this.held).lastQueryId)),
      rows[0]?.map(({ type }) => type),
      this.signal,
    );
    const command = columns ? 'SELECT' : (words.acceptAny(...Object.keys(COUNTED)) ?? 'SET');
    return finished(command, columns ?? this.outcome(finished(command)).columns);
  }

  private outcome({ command, rowCount = 0 }: Result): Result {
    const done = COUNTED[command];
    return done
      ? {
          ...finished(
            command,
            [{ name: `number of rows ${done}`, type: INT8, nullable: false }],
            [[BigInt(rowCount)]],
          ),
          rowCount,
        }
      : status(command === 'SELECT' ? 'CREATE TABLE' : command);
  }

  private async alter(words: Words): Promise<Result> {
    const isSet = (words.acceptAny('SET', 'UNSET') ?? words.fail()) === 'SET';
    const parameters = Parameters.of(this.held);
    do {
      const name = words.name().join('.');
      // Snowflake commits before it changes this.
      if (name === 'autocommit' && this.session.transactionStatus !== 'idle')
        await this.session.perform('COMMIT');
      parameters.set(this.session, name, isSet ? (words.expect('='), words.value()) : undefined);
    } while (words.accept(',') || !words.isAtEnd);
    return status('SET');
  }

  private async use(words: Words): Promise<Result> {
    const kind = words.acceptAny('DATABASE', 'SCHEMA', 'WAREHOUSE', 'ROLE', 'SECONDARY');
    if (kind === 'ROLE' || kind === 'SECONDARY')
      throw unsupported('USE ROLE', { hint: 'A user has all of its roles at once.' });
    const name = words.name();
    words.end();
    if (kind !== 'WAREHOUSE' && (kind !== 'SCHEMA' || name.length > 1)) checkDatabase(name.shift());
    if (kind !== 'WAREHOUSE' && name.length > 0) {
      const schema = name.join('.');
      if ((await databasesOf(this.desk.engine, this.session, [schema], this.signal)).length === 0)
        throw new NirvError(SqlState.invalidSchemaName, `Schema '${swapCase(schema)}' does not exist`, {
          hint: 'SHOW SCHEMAS lists them.',
        });
      this.session.set('search_path', quoteIdentifier(schema));
    }
    return status('USE');
  }

  private async describeTable(words: Words): Promise<Result> {
    words.acceptAny('TABLE', 'VIEW');
    const name = words.name().map((part) => snowflakeDialect.identifier(part));
    words.end();
    const { columns = [] } = await this.session.describe(
      await parseOne(this.session, `SELECT * FROM ${name.join('.')}`),
      [],
      this.signal,
    );
    const rows = columns.map((column) => {
      const { type, precision, scale, length } = rowTypeOf(column.type);
      const text =
        { fixed: `NUMBER(${[precision, scale].join()})`, text: `VARCHAR(${String(length)})`, real: 'FLOAT' }[
          type
        ] ?? type.toUpperCase();
      return [swapCase(column.name), text, 'COLUMN', 'Y', null, 'N', 'N', null, null, null];
    });
    return finished(
      'SHOW',
      titled(
        'name',
        'type',
        'kind',
        'null?',
        'default',
        'primary key',
        'unique key',
        'check',
        'expression',
        'comment',
      ),
      rows,
    );
  }

  private async show(words: Words): Promise<Result> {
    words.accept('TERSE');
    const what = words
      .acceptAny('DATABASES', 'SCHEMAS', 'TABLES', 'OBJECTS', 'VIEWS', 'COLUMNS')
      ?.toLowerCase();
    if (what === undefined)
      throw unsupported('this SHOW', {
        hint: 'There are DATABASES, SCHEMAS, TABLES, VIEWS, OBJECTS and COLUMNS.',
      });
    const { name: view, columns } = present(
      SHOW_VIEWS.find(({ name }) => name === (what === 'tables' ? 'objects' : what)),
    );
    const conditions = words.accept('LIKE')
      ? [
          `${what === 'columns' ? 'column_name' : 'name'} ILIKE ${literal(words.string())} ESCAPE ${literal('\\')}`,
        ]
      : [];
    const usual = { columns: 'TABLE', schemas: 'DATABASE' }[what] ?? 'SCHEMA';
    const scope = words.accept('IN')
      ? (words.acceptAny('ACCOUNT', 'DATABASE', 'SCHEMA', 'TABLE', 'VIEW') ?? usual)
      : usual;
    const name = words.isAtEnd ? [] : words.name();
    words.end();
    const table = scope === 'TABLE' || scope === 'VIEW' ? name.pop() : undefined;
    const schema =
      scope === 'ACCOUNT' || scope === 'DATABASE' ? undefined : (name.pop() ?? schemaOf(this.session));
    checkDatabase(name.pop());
    if (table !== undefined) conditions.push(`table_name = ${literal(swapCase(table))}`);
    if (schema !== undefined && what !== 'databases')
      conditions.push(`schema_name = ${literal(swapCase(schema))}`);
    if (what === 'tables') conditions.push("kind = 'TABLE'");
    const list = columns.map(
      (column) => `${snowflakeDialect.identifier(column.name)} AS ${quoteIdentifier(column.name)}`,
    );
    const order =
      what === 'columns'
        ? ''
        : ` ORDER BY ${what === 'databases' || what === 'schemas' ? '' : 'schema_name, '}name`;
    const result = await execute(
      this.session,
      await parseOne(
        this.session,
        `SELECT ${list.join(', ')} FROM ${SHOWN}.${view} WHERE ${conditions.join(' AND ') || 'true'}${order}`,
      ),
      [],
      this.signal,
    );
    return { command: 'SHOW', columns: result.columns, batches: result.batches, close: () => result.close() };
  }
}
