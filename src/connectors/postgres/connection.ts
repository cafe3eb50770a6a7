import type pg from 'pg';
import { present } from '../../sql/errors.js';
import type { Batches, ReadContext, WireRows } from '../contract.js';
import { closedError, type Pooled } from '../sql/connection-pool.js';
import { unlessAborted } from '../../sql/runtime/deadline.js';
import type { SqlStatement } from '../sql/driver.js';
import type { Outage } from '../sql/outage.js';
import { schemaChanged } from './errors.js';
import { Link } from './link.js';
import { readAhead } from './read-ahead.js';
import { AS_MESSAGES, asBatches, type RowForm } from './row-forms.js';
import type { ServerFacts } from './session.js';
import type { TransactionMode } from './settings.js';
import type { Source } from './source.js';
import type { Query } from './wire-query.js';

/** Cancelling a statement fails its transaction. The savepoint keeps the snapshot for the next read. */
const SAVEPOINT = 'savepoint reading';
const RESUME = 'rollback to savepoint reading';

/**
 * A table that was truncated, rewritten or replaced after a snapshot was taken looks empty in it. The
 * snapshot still shows the table's old file, while `pg_relation_filenode` gives the one that was read.
 * What the transaction itself has dropped or truncated is no concern. Before version 12, a view or
 * another relation with no storage has a file number too.
 */
const REWRITTEN = {
  name: 'nirv_rewritten',
  text: `
    select l.relation::regclass::text as name
    from pg_locks l
    where l.pid = pg_backend_pid() and l.locktype = 'relation'
      and l.relation not in (
        select relation from pg_locks
        where pid = pg_backend_pid() and locktype = 'relation' and mode = 'AccessExclusiveLock')
      and not exists (
        select from pg_class c
        where c.oid = l.relation
          and (c.relfilenode = 0 or c.relkind in ('v', 'f', 'c', 'p', 'I') or c.relfilenode = pg_relation_filenode(c.oid)))
    order by l.relation limit 1`,
};

/** A place in the pool. A link that turns out to have died before it answered is replaced, outside a snapshot. */
export class PostgresConnection implements Pooled {
  private current?: Link;
  private opening?: AbortController;
  private inSnapshot = false;
  private closed = false;

  constructor(
    private readonly source: Source,
    private readonly outage: Outage,
  ) {}

  /** Logs in, unless the last borrower's link is still open. That may have died unnoticed while it was idle. */
  async open(signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    if (this.closed) throw closedError(this.source.name);
    if (this.current?.isOpen) return;
    const attempt = (this.opening = new AbortController());
    const abort = (): void => attempt.abort(signal.reason);
    signal.addEventListener('abort', abort);
    try {
      this.current = await this.outage.connect((given) => Link.open(this.source, given), attempt.signal);
      if (attempt.signal.aborted) this.current.destroy();
      attempt.signal.throwIfAborted();
    } finally {
      signal.removeEventListener('abort', abort);
    }
  }

  /** Whether the last statement is still being stopped, or its transaction ended. */
  get isRecovering(): boolean {
    return this.current?.recovery !== undefined;
  }

  get facts(): ServerFacts {
    return this.link.facts;
  }

  async beginSnapshot(signal: AbortSignal): Promise<void> {
    await this.begin({ isolation: 'repeatable read', writes: false }, [SAVEPOINT], signal);
    this.inSnapshot = true;
  }

  begin(mode: TransactionMode, next: readonly string[], signal: AbortSignal): Promise<void> {
    return this.onLiveLink((link) => link.begin(mode, next, signal), signal);
  }

  query<Row extends pg.QueryResultRow>(query: Query, signal: AbortSignal): Promise<Row[]> {
    return this.onLiveLink((link) => link.query<Row>(query, signal), signal);
  }

  read(statement: SqlStatement, context: ReadContext): Batches {
    return this.stream(statement, context, asBatches(statement.columns, this.source.name));
  }

  relay(statement: SqlStatement, context: ReadContext): AsyncIterable<WireRows> {
    return this.stream(statement, context, AS_MESSAGES);
  }

  async checkNotRewritten(signal: AbortSignal): Promise<void> {
    const [rewritten] = await this.link.query<{ name: string }>(REWRITTEN, signal);
    if (rewritten) throw schemaChanged(this.source, `${rewritten.name} was truncated or rebuilt`);
  }

  /** Makes it fit for the next borrower. Never throws. */
  async reset(): Promise<void> {
    const link = this.current;
    this.inSnapshot = false;
    // The next borrower can wait for a rollback. A second login would wait for good at a full session pooler.
    if (!link || link.isRollingBack) return;
    if (link.recovery) await link.recovery;
    await link.clearUp();
  }

  async close(): Promise<void> {
    this.closed = true;
    this.opening?.abort(closedError(this.source.name));
    await this.current?.close();
  }

  get link(): Link {
    return present(this.current, 'a link');
  }

  private async *stream<T extends { readonly numRows: number }>(
    statement: SqlStatement,
    context: ReadContext,
    form: RowForm<T>,
  ): AsyncIterable<T> {
    const read = (): AsyncIterable<T> =>
      this.facts.isPooled && !this.inSnapshot
        ? readAhead(
            (kept, signal) => this.link.read(statement, { ...context, signal }, kept),
            form,
            this.source,
            context.signal,
          )
        : this.link.read(statement, context, form);
    await this.recover(context.signal);
    try {
      yield* read();
    } catch (error) {
      await this.replaceDeadLink(error, context.signal);
      yield* read();
    }
    if (this.inSnapshot) await this.checkNotRewritten(context.signal);
  }

  private async onLiveLink<T>(work: (link: Link) => Promise<T>, signal: AbortSignal): Promise<T> {
    await this.recover(signal);
    try {
      return await work(this.link);
    } catch (error) {
      await this.replaceDeadLink(error, signal);
      return await work(this.link);
    }
  }

  /** Clears up after a statement that failed or was abandoned. */
  private async recover(signal: AbortSignal): Promise<void> {
    const { recovery } = this.link;
    if (recovery) await unlessAborted(recovery, signal);
    if (this.inSnapshot && this.link.transaction === 'E') await this.link.control(RESUME, signal);
  }

  private async replaceDeadLink(error: unknown, signal: AbortSignal): Promise<void> {
    if (this.inSnapshot || !this.link.wasDead) throw error;
    await this.open(signal);
  }
}
