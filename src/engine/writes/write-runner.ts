/** Runs one session's writes, each whole or not at all. */
import type { IntoClause, Node, SelectStmt } from 'libpg-query';
import type { WriteTransaction } from '../../connectors/writing.js';
import { NirvError, present, SqlState, unsupported } from '../../sql/errors.js';
import { outputColumns } from '../../sql/plan/plan.js';
import type { Field, SqlType } from '../../sql/types/sql-type.js';
import { ReplicaLost } from '../sources/replicas.js';
import type { Source } from '../sources/sources.js';
import type { RowBuffers } from '../executor/row-buffers.js';
import type { Description, ExecuteOptions, Result } from '../interface.js';
import { bodyOf, type Statement } from '../parser/statement.js';
import type { QueryRunner } from '../statements/query-runner.js';
import { bindSelect, fieldsOf, type StatementContext } from '../statements/query.js';
import type { Transaction } from '../session/transaction.js';
import type { Attempt, Purpose } from './attempt.js';
import { bindChange } from './bind-change.js';
import { bindInsert, runCopyFrom, runInsert } from './insert.js';
import { runLoad, type TableLoad } from './load-table.js';
import type { OpenWrites } from './open-writes.js';
import { runCreate, runCreateAs, runDrop, runTruncate } from './tables.js';
import { runChange } from './update-and-delete.js';

/** Only a statement that was certainly rolled back, with nothing else in its transaction, is tried again. */
const ATTEMPTS = 5;

const WRITES = [
  'InsertStmt',
  'UpdateStmt',
  'DeleteStmt',
  'CreateStmt',
  'CreateTableAsStmt',
  'TruncateStmt',
  'DropStmt',
];

/** SELECT INTO names its table in the first of its parts. */
function withoutInto({ intoClause, ...select }: SelectStmt): [IntoClause | undefined, SelectStmt] {
  if (!select.larg) return [intoClause, select];
  const [into, larg] = withoutInto(select.larg);
  return [into, { ...select, larg }];
}

function createdAs(syntax: Node): [IntoClause, SelectStmt] | undefined {
  const { query, into, objtype = 'OBJECT_TABLE' } = bodyOf(syntax, 'CreateTableAsStmt') ?? {};
  const [own, select] = withoutInto(bodyOf(query ?? syntax, 'SelectStmt') ?? {});
  if (query && (objtype !== 'OBJECT_TABLE' || !('SelectStmt' in query)))
    throw unsupported('a materialized view, or a table from EXECUTE,');
  const found = into ?? own;
  return found && [found, select];
}

export function isWrite(syntax: Node): boolean {
  for (let select = bodyOf(syntax, 'SelectStmt'); select; select = select.larg)
    if (select.intoClause) return true;
  return WRITES.some((tag) => tag in syntax) || bodyOf(syntax, 'CopyStmt')?.is_from === true;
}

function run(syntax: Node, attempt: Attempt): Promise<Result> {
  if ('InsertStmt' in syntax) return runInsert(syntax.InsertStmt, attempt);
  if ('UpdateStmt' in syntax) return runChange('update', syntax.UpdateStmt, attempt);
  if ('DeleteStmt' in syntax) return runChange('delete', syntax.DeleteStmt, attempt);
  if ('CopyStmt' in syntax) return runCopyFrom(syntax.CopyStmt, attempt);
  if ('CreateStmt' in syntax) return runCreate(syntax.CreateStmt, attempt);
  if ('TruncateStmt' in syntax) return runTruncate(syntax.TruncateStmt, attempt);
  if ('DropStmt' in syntax) return runDrop(syntax.DropStmt, attempt);
  return runCreateAs(
    ...present(createdAs(syntax)),
    bodyOf(syntax, 'CreateTableAsStmt')?.if_not_exists ?? false,
    attempt,
  );
}

async function returnedFields(syntax: Node, context: StatementContext): Promise<Field[] | undefined> {
  const [, query] = createdAs(syntax) ?? [];
  if (query) await bindSelect(query, context);
  const [insert, update, remove] = [
    bodyOf(syntax, 'InsertStmt'),
    bodyOf(syntax, 'UpdateStmt'),
    bodyOf(syntax, 'DeleteStmt'),
  ];
  const change = update ?? remove;
  const bound = insert
    ? await bindInsert(insert, context)
    : change && (await bindChange(update ? 'update' : 'delete', change, context));
  return bound?.returning?.isHidden === false ? fieldsOf(outputColumns(bound.returning.plan)) : undefined;
}

export class WriteRunner {
  constructor(
    private readonly runner: QueryRunner,
    private readonly transaction: Transaction,
    private readonly writes: OpenWrites,
    private readonly buffers: RowBuffers,
  ) {}

  describe(
    statement: Statement,
    given: readonly (SqlType | undefined)[],
    signal?: AbortSignal,
  ): Promise<Description> {
    return this.runner.describing(statement, given, signal, (context) =>
      returnedFields(statement.syntax, context),
    );
  }

  execute(statement: Statement, options: ExecuteOptions): Promise<Result> {
    return this.runner.running(statement, options, true, (context) =>
      this.whole(context, options, (attempt) => run(statement.syntax, attempt)),
    );
  }

  /** It has no time limit. `statement` only says which dialect names its table. */
  load(statement: Statement, load: TableLoad, options: ExecuteOptions): Promise<Result> {
    return this.runner.running(statement, options, false, (context) =>
      this.whole(context, options, (attempt) => runLoad(load, attempt)),
    );
  }

  private async whole(
    context: StatementContext,
    { copyIn }: ExecuteOptions,
    work: (attempt: Attempt) => Promise<Result>,
  ): Promise<Result> {
    const { transaction, writes } = this;
    const isFirst = !writes.isOpen;
    let triesLeft = isFirst ? ATTEMPTS : 1;
    const attempt: Attempt = {
      ...context,
      // Once it has opened a transaction, it reads that source within it.
      get services() {
        return { ...context.services, sources: writes.sources };
      },
      explainCommitBy: (explain) => (writes.explainFailure = explain),
      buffers: this.buffers,
      temporary: writes.temporary.source,
      open: (source, purpose) => this.open(source, purpose, context),
      copyIn(columns, options) {
        triesLeft = 0;
        if (copyIn) return copyIn(columns, options, context.signal);
        throw unsupported('COPY FROM STDIN here', { hint: "It needs PostgreSQL's protocol. Use nirv load." });
      },
    };
    // In PostgreSQL's dialect a failure ends the transaction, or leaves it to be rolled back. The others go on.
    const mark = isFirst || transaction.asPostgres ? undefined : transaction.nextSavepoint();
    if (mark) await writes.savepoint('make', mark);
    for (let result: Result | undefined; ;) {
      try {
        result = await work(attempt);
        context.signal.throwIfAborted();
      } catch (error) {
        await result?.close();
        if (isFirst) await writes.rollBack();
        else if (mark) await writes.savepoint('undo', mark).catch(() => undefined);
        const mayPass =
          error instanceof ReplicaLost ||
          (error instanceof NirvError && error.code === SqlState.schemaChanged);
        if (mayPass && --triesLeft > 0) continue;
        throw error;
      }
      try {
        if (mark) await writes.savepoint('release', mark);
        if (transaction.commitsEachStatement || writes.isAlone) await writes.commit();
        return result;
      } catch (error) {
        await result.close();
        throw error;
      }
    }
  }

  private open(
    source: Source,
    { reads, defines, single }: Purpose,
    context: StatementContext,
  ): Promise<WriteTransaction> {
    const { transaction, writes } = this;
    context.trace.sources.add(source.name);
    if (transaction.isReadOnly && source !== writes.temporary.source)
      throw new NirvError(
        SqlState.readOnlyTransaction,
        `cannot write to source "${source.name}" in a read-only transaction`,
      );
    const commitsItself = defines === true && present(source.connector.writer).definesAlone;
    if (commitsItself && (transaction.status !== 'idle' || writes.isOpen)) {
      const message = `a table of source "${source.name}" cannot be created or dropped inside a transaction`;
      throw new NirvError(SqlState.activeTransaction, message, {
        hint: 'The source could not undo it. Send the statement by itself.',
      });
    }
    if (commitsItself && transaction.inBlock)
      context.notice(`source "${source.name}" commits this statement at once: no later failure undoes it`);
    const isolation = transaction.isSerializable
      ? 'serializable'
      : reads === true || transaction.inBlock
        ? 'snapshot'
        : 'statement';
    const alone = commitsItself || (single === true && transaction.commitsEachStatement && !writes.isOpen);
    return writes.join(source, { isolation, alone }, transaction.savepointsMade, context);
  }
}
