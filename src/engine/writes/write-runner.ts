/** Runs one session's writes, each whole or not at all. */
import type { WriteTransaction } from '../../connectors/writing.js';
import { NirvError, present, SqlState, unsupported } from '../../sql/errors.js';
import type { RowBuffers } from '../executor/row-buffers.js';
import type { ExecuteOptions, Result } from '../interface.js';
import type { Statement } from '../parser/statement.js';
import type { Transaction } from '../session/transaction.js';
import { ReplicaLost } from '../sources/replicas.js';
import type { Source } from '../sources/sources.js';
import type { StatementContext } from '../statements/context.js';
import type { QueryRunner } from '../statements/query-runner.js';
import type { Attempt, Purpose } from './attempt.js';
import { runLoad, type TableLoad } from './load-table.js';
import type { OpenWrites } from './open-writes.js';

/**
 * The most tries of one write. It is tried again only if it was certainly rolled back, and was alone in its
 * transaction.
 */
const ATTEMPTS = 5;

export class WriteRunner {
  constructor(
    private readonly runner: QueryRunner,
    private readonly transaction: Transaction,
    private readonly writes: OpenWrites,
    private readonly buffers: RowBuffers,
  ) {}

  execute(
    statement: Statement,
    options: ExecuteOptions,
    work: (attempt: Attempt) => Promise<Result>,
  ): Promise<Result> {
    return this.runner.running(statement, options, true, (context) => this.whole(context, options, work));
  }

  /** Loads rows into a table, with no time limit. `statement` only supplies the dialect for the table's name. */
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
      // A getter, because once the write has opened a transaction, it must read that source within it.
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
    // In PostgreSQL's dialect a failure aborts the whole transaction. In the others only the statement is undone,
    // which takes a savepoint.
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
