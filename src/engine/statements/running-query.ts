import type { RecordBatch } from 'apache-arrow';
import type { Batches } from '../../connectors/contract.js';
import { asNirvError, NirvError, SqlState } from '../../sql/errors.js';
import type { Field } from '../../sql/types.js';
import type { TimeLimit } from '../dispatcher/time-limit.js';
import type { Result } from '../interface.js';

/** A query whose first batch is in, so that most errors come before the client is told of any columns. */
export class RunningQuery implements Result {
  readonly command = 'SELECT';
  readonly batches: Batches = this.read();
  private closing?: Promise<void>;

  constructor(
    readonly columns: readonly Field[],
    private readonly first: IteratorResult<RecordBatch>,
    private readonly rest: AsyncIterator<RecordBatch>,
    private readonly limit: TimeLimit,
    private readonly onEnd: (error?: NirvError) => void,
  ) {}

  close(error?: NirvError): Promise<void> {
    return (this.closing ??= this.stop(error));
  }

  private async *read(): Batches {
    try {
      for (let next = this.first; !next.done; next = await this.limit.spend(() => this.rest.next())) {
        this.limit.signal.throwIfAborted();
        yield next.value;
      }
      // A stream that was closed under its reader has ended, but not with all its rows.
      if (this.closing) this.limit.signal.throwIfAborted();
    } catch (thrown) {
      const error = asNirvError(thrown);
      await this.close(error);
      throw error;
    } finally {
      await this.close();
    }
  }

  private async stop(error?: NirvError): Promise<void> {
    if (!this.first.done)
      this.limit.abort(
        error ?? new NirvError(SqlState.queryCanceled, 'the result was closed before its end'),
      );
    try {
      await this.rest.return?.();
    } finally {
      this.limit.dispose();
      this.onEnd(error);
    }
  }
}
