import type { Data } from 'apache-arrow';
import { bitAt, decodeColumn, valueBytes } from '../arrow/decode.js';
import { encodeColumn } from '../arrow/encode.js';
import type { SqlType } from '../types/sql-type.js';
import type { Value } from '../values/value.js';

/** One column's values as they go on the wire: row `i` is `bytes` from `starts[i]` to `ends[i]`. A NULL's range means nothing. */
export interface Cells {
  readonly bytes: Buffer;
  readonly starts: Int32Array;
  readonly ends: Int32Array;
}

/** Writes a row's value so that it ends at `end`, and returns where it starts. Digits come out last first. */
export type SlotWriter = (row: number, bytes: Buffer, end: number) => number;

export function isNullAt(data: Data, row: number): boolean {
  return !bitAt(data.nullBitmap, data.offset + row);
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** For values that Arrow already holds as the wire wants them. Nothing is copied. */
export function storedCells(data: Data): Cells {
  const offsets = data.valueOffsets as Int32Array;
  return { bytes: valueBytes(data), starts: offsets, ends: offsets.subarray(1) };
}

/** For values of at most `width` bytes. */
export function slotCells(data: Data, width: number, write: SlotWriter): Cells {
  const { length } = data;
  const cells = {
    bytes: Buffer.allocUnsafe(length * width),
    starts: new Int32Array(length),
    ends: new Int32Array(length),
  };
  const hasNulls = data.nullCount > 0;
  for (let row = 0, end = width; row < length; row++, end += width) {
    if (hasNulls && isNullAt(data, row)) continue;
    cells.starts[row] = write(row, cells.bytes, end);
    cells.ends[row] = end;
  }
  return cells;
}

/** The slow way, through a JavaScript value for each cell. `convert` gives a value of the kind `to`. */
export function convertedCells(
  data: Data,
  type: SqlType,
  to: 'text' | 'bytea',
  convert: (value: NonNullable<Value>) => Value,
): Cells {
  const values = decodeColumn(data, type).map((value) => (value === null ? null : convert(value)));
  return storedCells(encodeColumn(values, { kind: to }));
}

/** `spellings` is one byte for false, then one for true. */
export function booleanCells(data: Data, spellings: Uint8Array): Cells {
  const bits = valueBytes(data);
  return slotCells(data, 1, (row, bytes, end) => {
    bytes[end - 1] = spellings[bitAt(bits, data.offset + row) ? 1 : 0] ?? 0;
    return end - 1;
  });
}
