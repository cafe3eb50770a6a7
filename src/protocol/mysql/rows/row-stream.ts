import type { RecordBatch } from 'apache-arrow';
import type { Result } from '../../../engine/index.js';
import type { PacketStream } from '../packet-stream.js';
import type { RowFormat } from './column-cells.js';
import { rowMessages } from './row-messages.js';

/** Few enough to stay in the processor's cache, and to hold the event loop for about a millisecond. */
const ROWS_PER_WRITE = 4096;

/** A result on its way to the client, no faster than the client reads it. */
export class RowStream {
  private readonly batches: AsyncIterator<RecordBatch, unknown>;
  private unsent?: { readonly batch: RecordBatch; row: number };

  constructor(
    readonly result: Result,
    private readonly format: RowFormat,
    /** Aborting it stops the statement. */
    readonly controller: AbortController,
  ) {
    this.batches = result.batches[Symbol.asyncIterator]();
  }

  /** Sends at most `count` more rows. Says whether the result has ended. */
  async send(packets: PacketStream, count = Infinity): Promise<boolean> {
    for (let left = count; left > 0;) {
      if (!this.unsent) {
        const next = await this.batches.next();
        if (next.done) return true;
        this.unsent = { batch: next.value, row: 0 };
      }
      this.controller.signal.throwIfAborted();
      const { batch, row } = this.unsent;
      const length = Math.min(batch.numRows - row, left, ROWS_PER_WRITE);
      if (length > 0)
        packets.sendRun(rowMessages(batch, row, length, this.result.columns ?? [], this.format));
      left -= length;
      if ((this.unsent.row += length) === batch.numRows) this.unsent = undefined;
      await packets.ready();
    }
    return false;
  }

  async close(): Promise<void> {
    try {
      await this.batches.return?.();
    } finally {
      await this.result.close();
    }
  }
}
