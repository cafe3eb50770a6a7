import type pg from 'pg';
import type { RemoteStatement } from '../../sql/writer/statement.js';
import type { Batches, CallContext, ReadContext } from '../contract.js';
import type { SqlConnection } from '../sql/driver.js';
import { schemaChanged } from './errors.js';
import { GRACE_MS, type Link } from './link.js';
import type { Pool } from './pool.js';
import type { ServerFacts } from './session.js';
import type { Source } from './source.js';
import { waitFor } from './wait.js';

/** Cancelling a statement fails its transaction. The savepoint keeps the snapshot for the next read. */
const BEGIN = { text: 'begin isolation level repeatable read read only; savepoint reading' };
const RESUME = { text: 'rollback to savepoint reading' };
const END = { text: 'rollback' };

/**
 * A table that was truncated, rewritten or replaced after a snapshot was taken looks empty in it. The
 * snapshot still shows the table's old file, while `pg_relation_filenode` gives the one that was read.
 */
const REWRITTEN = {
  name: 'nirv_rewritten',
  text: `
    select l.relation::regclass::text as name
    from pg_locks l
    where l.pid = pg_backend_pid() and l.locktype = 'relation'
      and not exists (
        select from pg_class c
        where c.oid = l.relation and (c.relfilenode = 0 or c.relfilenode = pg_relation_filenode(c.oid)))
    order by l.relation limit 1`,
};

/** A link, borrowed from the pool. One that turns out to have died before it answered is replaced, outside a snapshot. */
export class PostgresConnection implements SqlConnection {
  private inSnapshot = false;
  private released = false;

  private constructor(
    private readonly source: Source,
    private readonly pool: Pool,
    private link: Link,
  ) {}

  static async borrow(source: Source, pool: Pool, signal: AbortSignal): Promise<PostgresConnection> {
    return new PostgresConnection(source, pool, await pool.acquire(signal));
  }

  get facts(): ServerFacts {
    return this.link.facts;
  }

  async beginSnapshot({ signal }: CallContext): Promise<void> {
    await this.query(BEGIN, signal);
    this.inSnapshot = true;
  }

  async query<Row extends pg.QueryResultRow>(query: pg.QueryConfig, signal: AbortSignal): Promise<Row[]> {
    await this.recover(signal);
    try {
      return await this.link.query<Row>(query, signal);
    } catch (error) {
      await this.replaceDeadLink(error, signal);
      return await this.link.query<Row>(query, signal);
    }
  }

  async *read(statement: RemoteStatement, context: ReadContext): Batches {
    await this.recover(context.signal);
    try {
      yield* this.link.read(statement, context);
    } catch (error) {
      await this.replaceDeadLink(error, context.signal);
      yield* this.link.read(statement, context);
    }
    if (!this.inSnapshot) return;
    const [rewritten] = await this.link.query<{ name: string }>(REWRITTEN, context.signal);
    if (rewritten) throw schemaChanged(this.source, `${rewritten.name} was truncated or rebuilt`);
  }

  async release(): Promise<void> {
    if (this.released) return;
    this.released = true;
    const returned = this.reset().then(() => this.pool.release(this.link));
    // An aborted query does not wait for a server that is slow to stop.
    if (!this.link.recovery) await returned;
  }

  private async reset(): Promise<void> {
    const { link } = this;
    if (link.recovery) await link.recovery;
    if (!link.isOpen || link.transaction === 'I') return;
    const patience = setTimeout(() => link.destroy(), GRACE_MS);
    await link.query(END, new AbortController().signal).catch(() => link.destroy());
    clearTimeout(patience);
  }

  /** Clears up after a statement that failed or was abandoned. */
  private async recover(signal: AbortSignal): Promise<void> {
    const { recovery } = this.link;
    if (recovery) await waitFor(recovery, signal);
    if (this.link.transaction === 'E') await this.link.query(RESUME, signal);
  }

  private async replaceDeadLink(error: unknown, signal: AbortSignal): Promise<void> {
    if (this.inSnapshot || !this.link.wasDead) throw error;
    this.link = await this.pool.open(signal);
  }
}
