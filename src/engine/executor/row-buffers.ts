/**
 * Holds rows that must be read in full before they are used. A few stay in memory. More go to DuckDB, which can spill
 * to disk.
 */
import type { RecordBatch } from 'apache-arrow';
import type { Batches } from '../../connectors/contract.js';
import type { Field } from '../../sql/types/sql-type.js';
import type { LocalDatabase } from './local-database.js';

const MOST_HELD_BYTES = 2_000_000;

let lastTable = 0;

export interface RowBuffer {
  readonly rows: number;
  /** The rows, if they are in memory. */
  readonly held?: readonly RecordBatch[];
  /** Gives the rows in their order. It can be called any number of times. */
  read(signal: AbortSignal): Batches;
  free(): Promise<void>;
}

/** One session's buffers. */
export class RowBuffers {
  private readonly tables = new Set<string>();

  constructor(private readonly database: () => Promise<LocalDatabase>) {}

  async fill(fields: readonly Field[], batches: Batches, mostHeld = MOST_HELD_BYTES): Promise<RowBuffer> {
    const rest = batches[Symbol.asyncIterator]();
    const held: RecordBatch[] = [];
    try {
      for (let bytes = 0; bytes <= mostHeld;) {
        const next = await rest.next();
        if (next.done) return inMemory(held);
        held.push(next.value);
        bytes += next.value.data.byteLength;
      }
      return await this.stage(fields, held, rest);
    } finally {
      await rest.return?.();
    }
  }

  /** Reads the batches whole, and then gives them once. */
  async *buffered(fields: readonly Field[], batches: Batches, signal: AbortSignal): Batches {
    const buffer = await this.fill(fields, batches);
    try {
      yield* buffer.read(signal);
    } finally {
      await buffer.free();
    }
  }

  async close(): Promise<void> {
    await this.drop([...this.tables]);
  }

  private async stage(
    fields: readonly Field[],
    first: RecordBatch[],
    rest: AsyncIterator<RecordBatch>,
  ): Promise<RowBuffer> {
    async function* all(): Batches {
      yield* first.splice(0);
      for (let next; !(next = await rest.next()).done;) yield next.value;
    }
    const [database, table] = [await this.database(), `buffer_${++lastTable}`];
    this.tables.add(table);
    const free = (): Promise<void> => this.drop([table]);
    const rows = await database
      .stage(table, fields, all())
      .catch((error: unknown) => free().then(() => Promise.reject(error as Error)));
    return { rows, free, read: (signal) => database.read(table, fields, signal) };
  }

  private async drop(tables: readonly string[]): Promise<void> {
    const own = tables.filter((table) => this.tables.delete(table));
    if (own.length > 0) await (await this.database()).drop(own);
  }
}

export async function* batchesOf(batches: Iterable<RecordBatch>): Batches {
  for (const batch of batches) yield await Promise.resolve(batch);
}

function inMemory(held: readonly RecordBatch[]): RowBuffer {
  const rows = held.reduce((sum, { numRows }) => sum + numRows, 0);
  return { rows, held, read: () => batchesOf(held), free: () => Promise.resolve() };
}
