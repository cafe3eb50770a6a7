import { NirvError, present, SqlState } from '../../sql/errors.js';
import { UTC } from '../../sql/values/time-zone.js';
import type { RemoteStatement } from '../../sql/writer/statement.js';
import type { Batches, ReadContext } from '../contract.js';
import { closedError, type Pooled } from '../sql/connection-pool.js';
import { unlessAborted } from '../../sql/runtime/deadline.js';
import type { Operation, Operations, Rows, SqliteSource, Zoned } from './messages.js';
import { packedSize, unpackBatch } from './packed-batch.js';
import { ReaderProcess, readerLost } from './reader-process.js';

/** A place in the pool. It starts its reader when first used, and again after one was killed. */
export class SqliteConnection implements Pooled {
  private reader?: ReaderProcess;
  private inSnapshot = false;
  private closed = false;

  constructor(private readonly source: SqliteSource) {}

  async call<O extends Operation>(
    signal: AbortSignal,
    operation: O,
    ...parameters: Parameters<Operations[O]>
  ): Promise<ReturnType<Operations[O]>> {
    signal.throwIfAborted();
    try {
      return await this.first((reader) => reader.call(operation, ...parameters), signal);
    } finally {
      await this.reader?.interrupt();
    }
  }

  /** Gives `run` the name of the client's time zone. */
  async inZone<T extends Zoned>(
    { timeZone: { name } = UTC, notice }: Pick<ReadContext, 'timeZone' | 'notice'>,
    run: (zone: string) => Promise<T>,
  ): Promise<T> {
    const answer = await run(name);
    if (answer.lacksZone)
      notice(
        `this system lacks the rules of the time zone ${name}, so 'localtime' in source "${this.source.name}" may be off for other seasons or years`,
        "Install or update the system's tzdata package.",
      );
    return answer;
  }

  async beginSnapshot(signal: AbortSignal, operation: 'begin' | 'beginWriting' = 'begin'): Promise<void> {
    try {
      await this.call(signal, operation);
      this.inSnapshot = true;
    } catch (error) {
      // After an abort, the transaction may have begun all the same.
      await this.end('rollback');
      throw error;
    }
  }

  async endSnapshot(): Promise<void> {
    if (this.inSnapshot) await this.end('rollback');
    this.inSnapshot = false;
  }

  async *read({ text, parameters, columns }: RemoteStatement, context: ReadContext): Batches {
    // Only these parts can be sent to the reader.
    const statement = { text, parameters, columns };
    const { signal } = context;
    signal.throwIfAborted();
    let done = false;
    let stopping: Promise<void> | undefined;
    const stop = (): Promise<void> => (stopping ??= this.end('stop'));
    const abort = (): void => void (done || stop());
    // The reader may be resting between batches when the abort comes, and SQLite's lock keeps writers out.
    signal.addEventListener('abort', abort);
    try {
      let rows: Rows = await this.inZone(context, (zone) =>
        this.first((reader) => reader.call('start', statement, zone), signal),
      );
      const reader = present(this.reader);
      for (;;) {
        signal.throwIfAborted();
        done = rows.done;
        // Reading ahead risks a kill if the stream is left early, and a snapshot would not survive that.
        const ahead = done || this.inSnapshot ? undefined : reader.call('next');
        if (rows.batch) {
          context.countBytes(rows.batch.columns.reduce((bytes, column) => bytes + packedSize(column), 0));
          yield unpackBatch(rows.batch, statement.columns);
        }
        signal.throwIfAborted();
        if (done) return;
        rows = await unlessAborted(ahead ?? reader.call('next'), signal);
      }
    } finally {
      signal.removeEventListener('abort', abort);
      if (!done) await stop();
    }
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.reader?.kill();
  }

  /** Nothing has been delivered yet, so a reader that died while idle costs only a retry. */
  private async first<T>(request: (reader: ReaderProcess) => Promise<T>, signal: AbortSignal): Promise<T> {
    if (this.reader?.alive) {
      try {
        return await unlessAborted(request(this.reader), signal);
      } catch (error) {
        const lost = error instanceof NirvError && error.code === SqlState.connectionFailure;
        if (this.inSnapshot || !lost) throw error;
      }
    }
    signal.throwIfAborted();
    if (this.closed) throw closedError(this.source.name);
    if (this.inSnapshot) throw readerLost(this.source);
    this.reader = new ReaderProcess(this.source);
    return unlessAborted(request(this.reader), signal);
  }

  /** Never throws: a reader that cannot end its statement or transaction is killed. */
  private async end(operation: 'stop' | 'rollback'): Promise<void> {
    const { reader } = this;
    await reader?.interrupt();
    if (reader?.alive) await reader.call(operation).catch(() => reader.kill());
  }
}
