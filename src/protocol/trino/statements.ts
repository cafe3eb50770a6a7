/** Trino's own statements. Any other goes to the engine. */
import {
  checkText,
  CLIENT_DIALECTS,
  DATABASE_NAME,
  finished,
  keyOf,
  needsSession,
  statementKind,
  textColumns,
  type Parameter,
  type Result,
  type Session,
} from '../../engine/index.js';
import { batchToRows } from '../../sql/arrow/decode.js';
import { NirvError, SqlState, unsupported } from '../../sql/errors.js';
import { BOOL, INT8, isString } from '../../sql/types/sql-type.js';
import type { Value } from '../../sql/values/value.js';
import { quoteIdentifier, quoteString } from '../../sql/writer/quote.js';
import { databasesOf } from '../catalog/databases.js';
import type { Desk } from '../results/desk.js';
import type { HeldSession } from '../results/held-session.js';
import { execute, parseOne } from '../results/statements.js';
import { Words } from '../results/words.js';
import { checkCatalog, settingOf, type SessionState } from './session-state.js';
import { trinoName } from './types.js';

const OUTPUT_COLUMNS = [
  ...textColumns('Column Name', 'Catalog', 'Schema', 'Table', 'Type'),
  { name: 'Type Size', type: INT8, nullable: false },
  { name: 'Aliased', type: BOOL, nullable: false },
];

export class TrinoStatements {
  constructor(
    private readonly desk: Desk,
    private readonly held: HeldSession,
    private readonly session: Session,
    private readonly state: SessionState,
    private readonly signal: AbortSignal,
  ) {}

  async run(sql: string, parameters: readonly Parameter[] = []): Promise<Result> {
    checkText(sql, CLIENT_DIALECTS.trino, this.session.limits);
    const words = new Words(sql, 'trino');
    const verb = words.acceptAny(
      'SHOW',
      'USE',
      'PREPARE',
      'DEALLOCATE PREPARE',
      'EXECUTE',
      'DESCRIBE OUTPUT',
      'DESCRIBE INPUT',
      'DESCRIBE',
      'DESC',
      'SET SESSION',
      'RESET SESSION',
      'SET TIME ZONE',
    );
    if (verb === undefined) return this.inEngine(sql, parameters);
    if (verb === 'SHOW') return this.show(words);
    if (verb === 'EXECUTE') return this.executePrepared(words);
    const name = verb === 'SET TIME ZONE' ? ['time_zone_id'] : words.name();
    const [whole, { state }] = [name.join('.'), this];
    if (verb === 'PREPARE') {
      words.expect('FROM');
      state.change('Added-Prepare', whole, words.rest());
    } else if (verb.startsWith('SET')) {
      if (verb === 'SET SESSION') words.expect('=');
      const value = words.value();
      words.end();
      this.session.set(...settingOf(whole, value));
      state.change('Set-Session', whole, value);
    }
    words.end();
    if (verb === 'RESET SESSION') state.change('Clear-Session', whole);
    if (verb === 'DEALLOCATE PREPARE') state.change('Deallocated-Prepare', (this.prepared(whole), whole));
    if (verb === 'USE')
      Object.assign(state.changes, {
        'X-Trino-Set-Catalog': DATABASE_NAME,
        'X-Trino-Set-Schema': await this.schemaNamed(name),
      });
    if (verb === 'DESCRIBE' || verb === 'DESC') return this.columnsOf(name);
    return verb.startsWith('DESCRIBE')
      ? this.describe(this.prepared(whole), verb === 'DESCRIBE INPUT')
      : finished(verb);
  }

  /** Only a transaction keeps a session here between requests. */
  private async inEngine(sql: string, parameters: readonly Parameter[]): Promise<Result> {
    const { desk, held, session, state } = this;
    const statement = await parseOne(session, sql);
    const isControl = statementKind(statement) === 'transaction control';
    if (!isControl && needsSession(statement) && state.transaction === undefined)
      throw unsupported('a statement that needs a session, outside a transaction,');
    if (!isControl) return execute(session, statement, [parameters], this.signal);
    if (state.exchange.header('x-trino-transaction-id') === undefined)
      throw new NirvError(SqlState.featureNotSupported, 'Client does not support transactions');
    try {
      return await execute(session, statement, [], this.signal);
    } finally {
      if (session.transactionStatus === 'idle') {
        state.change('Clear-Transaction-Id', 'true');
        await desk.end(held);
      } else if (state.transaction === undefined) state.change('Started-Transaction-Id', desk.hold(held).id);
    }
  }

  private prepared(name: string): string {
    const sql = this.state.prepared.get(name);
    if (sql === undefined)
      throw new NirvError(SqlState.invalidStatementName, `Prepared statement not found: ${name}`);
    return sql;
  }

  private async executePrepared(words: Words): Promise<Result> {
    const sql = words.accept('IMMEDIATE') ? words.string() : this.prepared(words.name().join('.'));
    const parameters = words.accept('USING') ? await this.evaluate(words.rest()) : [];
    words.end();
    const { tokens } = new Words(sql, 'trino');
    const wanted = tokens.filter(({ kind }) => kind === 'parameter').length;
    if (keyOf(tokens[0]) === 'EXECUTE') throw unsupported('EXECUTE within a prepared statement');
    if (wanted !== parameters.length)
      throw new NirvError(
        SqlState.syntaxError,
        `Incorrect number of parameters: expected ${wanted} but found ${parameters.length}`,
      );
    return this.run(sql, parameters);
  }

  /** Text and NULL take the type that their place calls for, as literals do. */
  private async evaluate(list: string): Promise<Parameter[]> {
    const { columns = [], batches } = await execute(
      this.session,
      await parseOne(this.session, `VALUES (${list}\n)`),
      [],
      this.signal,
    );
    const values: Value[] = [];
    for await (const batch of batches) values.push(...batchToRows(columns, batch).flat());
    return columns.map(({ type }, index) =>
      isString(type) ? { value: values[index] as string | null } : { type, value: values[index] ?? null },
    );
  }

  private async describe(sql: string, asksInput: boolean): Promise<Result> {
    const { columns, parameters } = await this.session.describe(
      await parseOne(this.session, sql),
      [],
      this.signal,
    );
    if (asksInput)
      return finished(
        'SELECT',
        [{ name: 'Position', type: INT8, nullable: false }, ...textColumns('Type')],
        parameters.map((type, index) => [BigInt(index), trinoName(type)]),
      );
    return finished(
      'SELECT',
      OUTPUT_COLUMNS,
      (columns ?? [{ name: 'rows', type: INT8 }]).map(({ name, type }) => [
        name,
        '',
        '',
        '',
        trinoName(type),
        0n,
        false,
      ]),
    );
  }

  private async columnsOf(table: readonly string[]): Promise<Result> {
    const { columns = [] } = await this.session.describe(
      await parseOne(this.session, `SELECT * FROM ${table.map(quoteIdentifier).join('.')}`),
      [],
      this.signal,
    );
    return finished(
      'SELECT',
      textColumns('Column', 'Type', 'Extra', 'Comment'),
      columns.map(({ name, type }) => [name, trinoName(type), '', '']),
    );
  }

  private async schemaNamed(name: readonly string[]): Promise<string> {
    if (name.length > 1) checkCatalog(name[0]);
    const schema = name.at(-1) ?? '';
    if ((await databasesOf(this.desk.engine, this.session, [schema], this.signal)).length > 0) return schema;
    throw new NirvError(SqlState.invalidSchemaName, `Schema '${schema}' does not exist`, {
      hint: 'Name one, as in SHOW TABLES FROM shop. SHOW SCHEMAS lists them.',
    });
  }

  private async show(words: Words): Promise<Result> {
    const what = words.acceptAny('CATALOGS', 'SCHEMAS', 'TABLES', 'COLUMNS');
    if (what === undefined) return this.inEngine(words.sql, []);
    const place = words.acceptAny('FROM', 'IN') ? words.name() : [];
    const like = words.accept('LIKE')
      ? ` LIKE ${quoteString(words.string())}${words.accept('ESCAPE') ? ` ESCAPE ${quoteString(words.string())}` : ''}`
      : ' IS NOT NULL';
    words.end();
    if (what === 'COLUMNS')
      return place.length > 0 && like === ' IS NOT NULL' ? this.columnsOf(place) : words.fail();
    const list = (column: string, title: string, from: string, where = 'true'): Promise<Result> =>
      this.inEngine(
        `SELECT ${column} AS "${title}" FROM ${from} WHERE ${where} AND ${column}${like} ORDER BY 1`,
        [],
      );
    if (what === 'CATALOGS') return list('catalog_name', 'Catalog', 'system.metadata.catalogs');
    if (what === 'SCHEMAS')
      return (checkCatalog(place[0]), list('schema_name', 'Schema', 'information_schema.schemata'));
    const schema = await this.schemaNamed(place.length > 0 ? place : [this.state.schema ?? '']);
    return list('table_name', 'Table', 'information_schema.tables', `table_schema = ${quoteString(schema)}`);
  }
}
