import { asNirvError, NirvError, SqlState } from '../../sql/errors.js';
import type { Field } from '../../sql/types/sql-type.js';
import type { TimeSlicer } from '../dispatcher/time-slicer.js';
import type { TimeLimit } from '../dispatcher/time-limit.js';
import type { Result } from '../interface.js';

/**
 * The result of a query whose first batch has arrived. Waiting for that batch lets most errors come before the client
 * is told of any columns.
 */
export class RunningQuery<Chunk extends { readonly numRows: number }> implements Result<Chunk> {
  readonly command = 'SELECT';
  readonly batches: AsyncIterable<Chunk> = this.read();
  private closing?: Promise<void>;
  private drained = false;

  constructor(
    readonly columns: readonly Field[],
    private readonly first: IteratorResult<Chunk>,
    private readonly rest: AsyncIterator<Chunk>,
    private readonly limit: TimeLimit,
    private readonly slicer: TimeSlicer,
    private readonly onEnd: (error?: NirvError) => void,
  ) {}

  close(error?: NirvError): Promise<void> {
    return (this.closing ??= this.stop(error));
  }

  private async *read(): AsyncIterable<Chunk> {
    let rows = 0;
    try {
      for (let next = this.first; !next.done; next = await this.limit.spend(() => this.rest.next())) {
        this.limit.signal.throwIfAborted();
        yield next.value;
        const turn = this.slicer.after(this.limit.signal, (rows += next.value.numRows));
        if (turn) await turn;
      }
      // A stream that was closed while being read ends early. That must be an error, and not a short result.
      if (this.closing) this.limit.signal.throwIfAborted();
      this.drained = true;
    } catch (thrown) {
      const error = asNirvError(thrown);
      await this.close(error);
      throw error;
    } finally {
      await this.close();
    }
  }

  private async stop(error?: NirvError): Promise<void> {
    if (!this.first.done && !this.drained)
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
