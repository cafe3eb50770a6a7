/** Turns a batch into row messages, a column at a time. */
import type { Data, RecordBatch } from 'apache-arrow';
import { present } from '../../../sql/errors.js';
import type { Field } from '../../../sql/types/sql-type.js';
import { isNullAt, viewOf, type Cells } from '../../../sql/cells/cells.js';
import { HEADER_BYTES, type MessageRun } from '../packet-stream.js';
import { lengthSize, writeLength } from '../payload-fields.js';
import { columnCells, hasFixedWidth, type RowFormat } from './column-cells.js';

const TEXT_NULL = 0xfb;
/** A binary row starts with a zero byte and two unused bits, then has a bit for each column that is NULL. */
const FIRST_NULL_BIT = 10;
/** Above this, a native copy is faster than a loop. */
const LONG_CELL = 96;

interface EncodedColumn extends Cells {
  readonly data: Data;
  readonly hasLengths: boolean;
  /** Absent in text rows. */
  readonly nullBit?: number;
}

/** Encodes `length` rows of the batch, from `start`. */
export function rowMessages(
  batch: RecordBatch,
  start: number,
  length: number,
  columns: readonly Field[],
  rowFormat: RowFormat,
): MessageRun {
  const isBinary = rowFormat.format === 'binary';
  const encoded = columns.map((column, index): EncodedColumn => {
    const data = present(batch.data.children[index], 'a column of the result').slice(start, length);
    return {
      ...columnCells(data, column, rowFormat),
      data,
      hasLengths: !(isBinary && hasFixedWidth(column.type)),
      nullBit: isBinary ? FIRST_NULL_BIT + index : undefined,
    };
  });

  const prefix = isBinary ? Math.ceil((FIRST_NULL_BIT + columns.length) / 8) : 0;
  const sizes = new Uint32Array(length).fill(prefix);
  for (const column of encoded) measure(sizes, column);
  const rowStarts = new Uint32Array(length);
  let total = 0;
  for (let row = 0; row < length; row++) total = (rowStarts[row] = total + HEADER_BYTES) + (sizes[row] ?? 0);

  const bytes = isBinary ? Buffer.alloc(total) : Buffer.allocUnsafe(total);
  const positions = prefix === 0 ? rowStarts.slice() : rowStarts.map((at) => at + prefix);
  for (const column of encoded) place(bytes, rowStarts, positions, column);
  return { bytes, sizes };
}

function measure(sizes: Uint32Array, { data, starts, ends, hasLengths, nullBit }: EncodedColumn): void {
  const hasNulls = data.nullCount > 0;
  const nullSize = nullBit === undefined ? 1 : 0;
  for (let row = 0; row < sizes.length; row++) {
    const size = (ends[row] ?? 0) - (starts[row] ?? 0);
    sizes[row] =
      (sizes[row] ?? 0) +
      (hasNulls && isNullAt(data, row) ? nullSize : hasLengths ? lengthSize(size) + size : size);
  }
}

/** Moves each row's position on, past this column. */
function place(
  output: Buffer,
  rowStarts: Uint32Array,
  positions: Uint32Array,
  { data, bytes, starts, ends, hasLengths, nullBit }: EncodedColumn,
): void {
  const [target, source] = [viewOf(output), viewOf(bytes)];
  const hasNulls = data.nullCount > 0;
  for (let row = 0; row < positions.length; row++) {
    let at = positions[row] ?? 0;
    if (!hasNulls || !isNullAt(data, row)) {
      let from = starts[row] ?? 0;
      const end = ends[row] ?? 0;
      if (hasLengths) at = writeLength(output, at, end - from);
      if (end - from > LONG_CELL) {
        at += bytes.copy(output, at, from, end);
      } else {
        for (; from + 4 <= end; from += 4, at += 4) target.setInt32(at, source.getInt32(from, true), true);
        while (from < end) output[at++] = bytes[from++] ?? 0;
      }
    } else if (nullBit === undefined) {
      output[at++] = TEXT_NULL;
    } else {
      const byte = (rowStarts[row] ?? 0) + (nullBit >> 3);
      output[byte] = (output[byte] ?? 0) | (1 << (nullBit & 7));
    }
    positions[row] = at;
  }
}
