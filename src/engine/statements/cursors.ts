/** DECLARE, FETCH, MOVE and CLOSE. A cursor streams its query, so it only goes forward. */
import type { RecordBatch } from 'apache-arrow';
import type { DeclareCursorStmt, FetchStmt } from 'libpg-query';
import { NirvError, present, SqlState, unsupported } from '../../sql/errors.js';
import type { Field } from '../../sql/types/sql-type.js';
import type { ExecuteOptions, Limits, Result } from '../interface.js';
import { overLimit } from '../parser/text-limits.js';
import { innerStatement } from '../parser/postgres/index.js';
import type { Statement } from '../parser/statement.js';
import type { QueryRunner } from './query-runner.js';
import { finished } from './results.js';
import type { Transaction } from '../session/transaction.js';

/** The parser's bits for a cursor's options. */
const [BINARY, SCROLL, HOLD] = [0x1, 0x2, 0x20];

class Cursor {
  /**
   * Whether the cursor survives a rollback. It does if it is WITH HOLD, and the transaction that declared it has
   * committed.
   */
  lasting = false;
  /** How many savepoints had been made when it was declared. */
  savepoints = 0;
  private readonly rest: AsyncIterator<RecordBatch>;
  private unread?: RecordBatch;
  private position = 0;
  private failure?: Error;

  constructor(
    readonly result: Result,
    private readonly cancel: AbortController,
    readonly options: number,
  ) {
    this.rest = result.batches[Symbol.asyncIterator]();
  }

  /** How many rows to pass over, and how many to take. */
  stride({ direction, howMany = 0n }: FetchStmt): [number, number] {
    const count = Number(howMany) - (direction === 'FETCH_ABSOLUTE' ? this.position : 0);
    if (direction === 'FETCH_BACKWARD' || count <= 0)
      throw new NirvError(SqlState.objectNotInPrerequisiteState, 'cursor can only scan forward');
    return direction === 'FETCH_FORWARD' ? [0, count] : [count - 1, 1];
  }

  async *take(count: number, signal: AbortSignal | undefined): AsyncGenerator<RecordBatch> {
    // The error is thrown again, because a stream that has failed would look finished on the next read.
    if (this.failure) throw this.failure;
    const follow = (): void => this.cancel.abort(signal?.reason);
    signal?.addEventListener('abort', follow, { once: true });
    try {
      for (let left = count; left > 0;) {
        const batch = this.unread ?? ((await this.rest.next()).value as RecordBatch | undefined);
        if (!batch) return;
        const taken = Math.min(left, batch.numRows);
        this.unread = taken < batch.numRows ? batch.slice(taken) : undefined;
        [left, this.position] = [left - taken, this.position + taken];
        yield this.unread ? batch.slice(0, taken) : batch;
      }
    } catch (error) {
      throw (this.failure = error as Error);
    } finally {
      signal?.removeEventListener('abort', follow);
    }
  }

  async skip(count: number, signal: AbortSignal | undefined): Promise<number> {
    let skipped = 0;
    for await (const { numRows } of this.take(count, signal)) skipped += numRows;
    return skipped;
  }
}

export class Cursors {
  private readonly open = new Map<string, Cursor>();

  constructor(
    private readonly runner: QueryRunner,
    private readonly transaction: Transaction,
    private readonly limits: () => Limits,
  ) {}

  async declare(
    { portalname: name = '', options = 0, query }: DeclareCursorStmt,
    statement: Statement,
    given: ExecuteOptions,
  ): Promise<Result> {
    if (options & SCROLL) throw unsupported('a SCROLL cursor');
    if (!(options & HOLD) && !this.transaction.inBlock) this.transaction.checkInside('DECLARE CURSOR');
    if (this.open.has(name)) throw new NirvError(SqlState.duplicateCursor, `cursor "${name}" already exists`);
    if (this.open.size >= this.limits().max_cursors)
      throw overLimit('the number of cursors', 'max_cursors', this.limits());
    // The cursor gets an abort signal of its own, because it outlives the DECLARE statement and that statement's
    // signal.
    const cancel = new AbortController();
    const follow = (): void => cancel.abort(given.signal?.reason);
    given.signal?.addEventListener('abort', follow, { once: true });
    try {
      const result = await this.runner.execute(cursorQuery(statement, query), {
        ...given,
        signal: cancel.signal,
      });
      this.open.set(
        name,
        Object.assign(new Cursor(result, cancel, options), {
          lasting: !this.transaction.inBlock,
          savepoints: this.transaction.savepointsMade,
        }),
      );
      return finished('DECLARE CURSOR');
    } finally {
      given.signal?.removeEventListener('abort', follow);
    }
  }

  columnsOf({ portalname = '', ismove }: FetchStmt): readonly Field[] | undefined {
    return ismove ? undefined : this.open.get(portalname)?.result.columns;
  }

  async fetch(node: FetchStmt, signal: AbortSignal | undefined): Promise<Result> {
    const cursor = this.named(node.portalname ?? '');
    const [passed, count] = cursor.stride(node);
    await cursor.skip(passed, signal);
    if (node.ismove) return { ...finished('MOVE'), rowCount: await cursor.skip(count, signal) };
    const batches = cursor.take(count, signal);
    const close = async (): Promise<void> => {
      await batches.return(undefined);
    };
    return {
      command: 'FETCH',
      columns: cursor.result.columns,
      batches,
      binary: (cursor.options & BINARY) !== 0,
      close,
    };
  }

  /** With no name, closes them all. */
  async close(name: string | undefined): Promise<Result> {
    const cursor = name === undefined ? undefined : this.named(name);
    await this.closeWhere((each) => !cursor || each === cursor);
    return finished(cursor ? 'CLOSE CURSOR' : 'CLOSE CURSOR ALL');
  }

  async endTransaction(committed: boolean): Promise<void> {
    for (const cursor of this.open.values()) cursor.lasting ||= committed && (cursor.options & HOLD) !== 0;
    await this.closeWhere(({ lasting }) => !lasting);
  }

  async rollBackTo(savepointNumber: number): Promise<void> {
    await this.closeWhere(({ savepoints }) => savepoints >= savepointNumber);
  }

  private named(name: string): Cursor {
    const cursor = this.open.get(name);
    if (cursor) return cursor;
    throw new NirvError(SqlState.invalidCursorName, `cursor "${name}" does not exist`);
  }

  private async closeWhere(test: (cursor: Cursor) => boolean): Promise<void> {
    if (this.open.size === 0) return;
    const closing = [...this.open].filter(([, cursor]) => test(cursor));
    for (const [name] of closing) this.open.delete(name);
    await Promise.all(closing.map(([, { result }]) => result.close()));
  }
}

export function cursorQuery(statement: Statement, query: DeclareCursorStmt['query']): Statement {
  return innerStatement(statement, present(query), 'for');
}
