import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { appendFile } from 'node:fs/promises';

/** A row as text. Floats stay numbers, since they are compared loosely. */
export type Cells = readonly (string | number | null)[];

/** A sum of floats depends on the order of its terms, and so its last digits do on the plan. */
export const FLOAT_DIGITS = 12;

export const BUCKETS = 2 ** 16;

/** Equal for rows that count as the same. */
export function rowKey(cells: Cells): string {
  return JSON.stringify(
    cells.map((cell) => (typeof cell === 'number' ? cell.toPrecision(FLOAT_DIGITS) : cell)),
  );
}

function hashOf(cells: Cells): { bucket: number; checksum: bigint } {
  const digest = createHash('sha256').update(rowKey(cells)).digest();
  return { bucket: digest.readUInt32LE(0) % BUCKETS, checksum: digest.readBigUInt64LE(8) };
}

/** The rows of one run, kept in a file. Memory holds only a checksum for each bucket of rows, whatever their order. */
export class RowLog {
  count = 0;
  private readonly checksums = new BigUint64Array(BUCKETS);

  constructor(private readonly file: string) {}

  async add(rows: readonly Cells[]): Promise<void> {
    for (const { bucket, checksum } of rows.map(hashOf))
      this.checksums[bucket] = (this.checksums[bucket] ?? 0n) + checksum;
    this.count += rows.length;
    await appendFile(this.file, rows.map((cells) => `${JSON.stringify(cells)}\n`).join(''));
  }

  bucketsUnlike(other: RowLog): number[] {
    return [...this.checksums.keys()].filter((bucket) => this.checksums[bucket] !== other.checksums[bucket]);
  }

  async *rowsIn(buckets: ReadonlySet<number>, signal?: AbortSignal): AsyncIterable<Cells> {
    if (this.count === 0 || buckets.size === 0) return;
    let unfinished = '';
    for await (const chunk of createReadStream(this.file, 'utf8') as AsyncIterable<string>) {
      signal?.throwIfAborted();
      const lines = (unfinished + chunk).split('\n');
      unfinished = lines.pop() ?? '';
      yield* lines.map((line) => JSON.parse(line) as Cells).filter((row) => buckets.has(hashOf(row).bucket));
    }
  }
}
