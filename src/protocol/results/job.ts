/** A statement that runs by itself, while its client asks after it. Its rows are kept as pages of Arrow. */
import { EventEmitter, once } from 'node:events';
import type { RecordBatch } from 'apache-arrow';
import type { Notice, Result } from '../../engine/index.js';
import { batchToRows } from '../../sql/arrow/decode.js';
import { byPosition, readStream, writeStream } from '../../sql/arrow/ipc.js';
import { arrowSchema } from '../../sql/arrow/schema.js';
import { asNirvError, NirvError, SqlState } from '../../sql/errors.js';
import type { Field } from '../../sql/types/sql-type.js';
import type { Value } from '../../sql/values/value.js';
import type { PageFile } from './page-file.js';

const PAGE_BYTES = 1 << 20;
/** Rows that come slowly do not wait for a page to fill. */
const PAGE_MS = 500;

export class Job {
  readonly startedAt = Date.now();
  readonly pages: { readonly rows: number; readonly bytes: number }[] = [];
  readonly notices: Notice[] = [];
  /** Empty until the statement has answered. */
  command = '';
  columns?: readonly Field[];
  /** The rows that a write has changed. */
  changed?: number;
  error?: NirvError;
  endedAt?: number;
  /** It has been read once, so it may make room for another. */
  isDelivered = false;
  touchedAt = Date.now();
  private waiters = 0;
  private readonly read = new Set<number>();
  private readonly stop = new AbortController();
  private readonly events = new EventEmitter().setMaxListeners(0);

  constructor(
    readonly id: string,
    readonly owner: string,
    readonly sql: string,
    private readonly pageFile: PageFile,
    private readonly claim: (bytes: number, mayRefuse: boolean) => void,
  ) {}

  get signal(): AbortSignal {
    return this.stop.signal;
  }

  get hasEnded(): boolean {
    return this.endedAt !== undefined;
  }

  get hasAnswered(): boolean {
    return this.command !== '';
  }

  get isAwaited(): boolean {
    return this.waiters > 0;
  }

  get rows(): number {
    return this.pages.reduce((sum, { rows }) => sum + rows, 0);
  }

  /** Never rejects. */
  async run(work: (job: Job) => Promise<void>): Promise<void> {
    try {
      await work(this);
    } catch (error) {
      this.error = asNirvError(error);
    }
    this.touchedAt = this.endedAt = Date.now();
    if (this.error) await this.pageFile.remove().catch(() => undefined);
    this.events.emit('change');
  }

  /** Keeps all of a result's rows. */
  async keep(result: Result): Promise<void> {
    try {
      [this.command, this.columns, this.changed] = [result.command, result.columns, result.rowCount];
      this.events.emit('change');
      // What has been done must not be reported as failed.
      const isQuery = result.rowCount === undefined && /^(SELECT|SHOW|EXPLAIN|FETCH)$/.test(result.command);
      const schema = byPosition(arrowSchema(result.columns ?? []));
      let [held, size, due] = [[] as RecordBatch[], 0, 0];
      const flush = async (): Promise<void> => {
        const page = writeStream(schema, held);
        this.claim(page.length, isQuery);
        await this.pageFile.add(page);
        this.pages.push({ rows: held.reduce((sum, { numRows }) => sum + numRows, 0), bytes: page.length });
        [held, size, due] = [[], 0, Date.now() + PAGE_MS];
        this.events.emit('change');
      };
      for await (const batch of result.batches) {
        if (isQuery) this.signal.throwIfAborted();
        if (batch.numRows === 0) continue;
        held.push(batch);
        due ||= Date.now() + PAGE_MS;
        if ((size += batch.data.byteLength) >= PAGE_BYTES || Date.now() > due) await flush();
      }
      if (held.length > 0) await flush();
    } finally {
      await result.close();
    }
  }

  cancel(reason = new NirvError(SqlState.queryCanceled, 'canceling statement due to user request')): void {
    this.stop.abort(reason);
  }

  /** Waits for the job's end, or for `isEnough`. Says whether either came before the signal or the time. */
  async until(
    signal?: AbortSignal,
    milliseconds?: number,
    isEnough: () => boolean = () => false,
  ): Promise<boolean> {
    const over = new AbortController();
    const giveUp = (): void => over.abort();
    const timer = milliseconds === undefined ? undefined : setTimeout(giveUp, milliseconds);
    signal?.addEventListener('abort', giveUp);
    this.waiters++;
    try {
      while (!this.hasEnded && !isEnough()) {
        if (signal?.aborted) return false;
        await once(this.events, 'change', { signal: over.signal });
      }
      return true;
    } catch {
      return false;
    } finally {
      this.waiters--;
      this.touchedAt = Date.now();
      clearTimeout(timer);
      signal?.removeEventListener('abort', giveUp);
    }
  }

  /** For a client that may read pages in any order. The first often comes with the answer itself. */
  noteRead(page: number): void {
    this.isDelivered ||= this.read.add(0).add(page).size >= this.pages.length;
  }

  /** An Arrow stream, whose columns are named by their positions. */
  async page(index: number): Promise<Buffer> {
    this.touchedAt = Date.now();
    if (this.error) throw this.error;
    return this.pageFile.read(index);
  }

  async values(index: number): Promise<Value[][]> {
    return readStream(await this.page(index)).flatMap((batch) => batchToRows(this.columns ?? [], batch));
  }

  /** Each page as soon as it is there. It throws unless the statement succeeds. */
  async *stream(signal: AbortSignal, from = 0, to = Infinity): AsyncIterable<Buffer> {
    for (let index = from; index < to; index++) {
      await this.until(signal, undefined, () => index < this.pages.length);
      signal.throwIfAborted();
      if (this.error) throw this.error;
      if (index >= this.pages.length) return;
      yield this.page(index);
    }
  }
}
