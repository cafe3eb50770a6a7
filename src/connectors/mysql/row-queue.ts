import type { FieldPacket } from 'mysql2';
import { afterSeconds } from '../../sql/runtime/deadline.js';
import type { Link, RowSink } from './link.js';

/** Rows as the server sent them. */
export interface RowBlock {
  readonly columns: readonly FieldPacket[];
  readonly bytes: Buffer;
  /** Where each row starts in `bytes`. */
  readonly starts: Int32Array;
}

const BLOCK_ROWS = 8192;
const BLOCK_BYTES = 2 * 1024 * 1024;
/** Rows that come slowly are not held back for long: they may be all that the query needs. */
const BLOCK_SECONDS = 0.05;

/** Gathers rows into blocks. It notes only where each row starts, and stops the socket while a block is full. */
export class RowQueue implements RowSink {
  private columns: readonly FieldPacket[] = [];
  private chunks: Buffer[] = [];
  private latest?: Buffer;
  private latestStart = 0;
  private size = 0;
  private starts: number[] = [];
  private full = false;
  private discarding = false;
  private end?: { readonly error?: Error };
  private wake?: () => void;

  constructor(private readonly link: Pick<Link, 'pause' | 'resume'>) {}

  /** Ties the queue to the statement that feeds it. */
  fill<T>(statement: Promise<T>): Promise<T> {
    const finish = (error?: unknown): void => {
      this.end = { error: error as Error | undefined };
      this.wake?.();
    };
    statement.then(() => finish(), finish);
    return statement;
  }

  /** Whether the statement has ended, and all its rows have been taken. */
  get isDrained(): boolean {
    return this.end !== undefined && this.starts.length === 0;
  }

  begin(columns: readonly FieldPacket[]): void {
    this.columns = columns;
  }

  add(buffer: Buffer, start: number): void {
    if (this.discarding) return;
    if (buffer !== this.latest) {
      this.chunks.push(buffer);
      this.latest = buffer;
      this.latestStart = this.size;
      this.size += buffer.length;
    }
    this.starts.push(this.latestStart + start);
    if (this.full || (this.starts.length < BLOCK_ROWS && this.size < BLOCK_BYTES)) return;
    this.full = true;
    this.link.pause();
    this.wake?.();
  }

  /** The next block, or undefined once the server has said that there are no more rows. */
  async take(): Promise<RowBlock | undefined> {
    let waited = false;
    while (!this.full && !this.end && !(waited && this.starts.length > 0)) {
      await this.wait();
      waited = true;
    }
    if (this.end?.error) throw this.end.error;
    if (this.starts.length === 0) return undefined;
    const bytes = Buffer.concat(this.chunks, this.size);
    const block = { columns: this.columns, bytes, starts: new Int32Array(this.starts) };
    this.empty();
    return block;
  }

  /** Drops what is held and whatever else arrives. */
  discard(): void {
    this.discarding = true;
    this.empty();
  }

  private async wait(): Promise<void> {
    const timer = afterSeconds(BLOCK_SECONDS, () => this.wake?.());
    await new Promise<void>((resolve) => (this.wake = resolve));
    clearTimeout(timer);
  }

  private empty(): void {
    [this.chunks, this.starts, this.latest, this.size] = [[], [], undefined, 0];
    if (this.full) this.link.resume();
    this.full = false;
  }
}
