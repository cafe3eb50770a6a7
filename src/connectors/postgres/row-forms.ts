/** What the rows of a statement become. */
import type { RecordBatch } from 'apache-arrow';
import { arrowSchema } from '../../sql/arrow/schema.js';
import type { Field } from '../../sql/types/sql-type.js';
import type { WireRows } from '../contract.js';
import { decodeBatch } from './binary/batch.js';
import type { Rows } from './binary/cells.js';

export interface RowForm<T> {
  readonly binary: boolean;
  readonly make: (rows: Rows) => T;
}

/** A DataRow's type, length and count of columns. */
const ROW_HEADER_BYTES = 7;

export function asBatches(columns: readonly Field[], source: string): RowForm<RecordBatch> {
  const schema = arrowSchema(columns);
  return { binary: true, make: (rows) => decodeBatch(rows, columns, schema, source) };
}

/** The DataRow messages as they came. Another message may lie between two of them, and is left out. */
export const AS_MESSAGES: RowForm<WireRows> = {
  binary: false,
  make({ bytes, view, cursors }) {
    const runs: Buffer[] = [];
    let [start, end] = [0, 0];
    for (const cursor of cursors) {
      const at = cursor - ROW_HEADER_BYTES;
      if (at !== end) {
        if (end > start) runs.push(bytes.subarray(start, end));
        start = at;
      }
      end = at + 1 + view.getUint32(at + 1);
    }
    runs.push(bytes.subarray(start, end));
    return { numRows: cursors.length, messages: Buffer.concat(runs) };
  },
};

/** The rows in what `AS_MESSAGES` made. `bytes` must have `SLACK` after them. */
export function rowsIn(bytes: Buffer, count: number): Rows {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const cursors = new Int32Array(count);
  for (let row = 0, at = 0; row < count; row++, at += 1 + view.getUint32(at + 1))
    cursors[row] = at + ROW_HEADER_BYTES;
  return { bytes, view, cursors };
}
