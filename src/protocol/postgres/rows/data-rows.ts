/** Turns a batch into DataRow messages, a column at a time. */
import type { Data, RecordBatch } from 'apache-arrow';
import type { EncodedColumn } from '../../../sql/cells/copy-lines.js';
import { present } from '../../../sql/errors.js';
import type { Field } from '../../../sql/types/sql-type.js';
import type { TimeZone } from '../../../sql/values/time-zone.js';
import type { Format } from '../formats.js';
import { binaryCells } from './binary-cells.js';
import { isNullAt, viewOf, type Cells } from '../../../sql/cells/cells.js';
import { textCells } from '../../../sql/cells/text-cells.js';

const DATA_ROW = 0x44;
export const COPY_DATA = 0x64;
/** The message's type and length, and its count of columns. */
const ROW_HEADER = 7;
/** Above this, a native copy is worth the object that it needs. */
const LONG_CELL = 96;

export interface RowShape {
  readonly columns: readonly Field[];
  /** Text where absent. */
  readonly formats: readonly Format[];
  readonly zone: TimeZone;
}

/** Encodes `length` rows of the batch, from `start`. */
export function dataRows(batch: RecordBatch, start: number, length: number, shape: RowShape): Buffer {
  return rowMessages(DATA_ROW, encodeColumns(batch, start, length, shape), length);
}

/** A row of binary COPY is laid out as a DataRow is. */
export function binaryCopyRows(columns: readonly EncodedColumn[], length: number): Buffer {
  return rowMessages(COPY_DATA, columns, length);
}

export function encodeColumns(
  batch: RecordBatch,
  start: number,
  length: number,
  { columns, formats, zone }: RowShape,
): EncodedColumn[] {
  return columns.map(({ type }, index) => {
    const whole = present(batch.data.children[index], 'a column of the result');
    const data = length === whole.length ? whole : whole.slice(start, length);
    return {
      data,
      cells: formats[index] === 'binary' ? binaryCells(data, type) : textCells(data, type, zone),
    };
  });
}

function rowMessages(type: number, columns: readonly EncodedColumn[], length: number): Buffer {
  const sizes = new Uint32Array(length).fill(ROW_HEADER + 4 * columns.length);
  for (const { data, cells } of columns) addSizes(sizes, data, cells);
  let total = 0;
  for (let row = 0; row < length; row++) total += sizes[row] ?? 0;
  const output = Buffer.allocUnsafe(total);
  const positions = writeHeaders(output, type, sizes, columns.length);
  for (const { data, cells } of columns) writeColumn(output, positions, data, cells);
  return output;
}

function addSizes(sizes: Uint32Array, data: Data, { starts, ends }: Cells): void {
  const hasNulls = data.nullCount > 0;
  for (let row = 0; row < sizes.length; row++) {
    if (!hasNulls || !isNullAt(data, row))
      sizes[row] = (sizes[row] ?? 0) + (ends[row] ?? 0) - (starts[row] ?? 0);
  }
}

/** Returns where each row's first column goes. */
function writeHeaders(output: Buffer, type: number, sizes: Uint32Array, columns: number): Uint32Array {
  const view = viewOf(output);
  const positions = new Uint32Array(sizes.length);
  for (let row = 0, at = 0; row < sizes.length; row++) {
    const size = sizes[row] ?? 0;
    view.setUint8(at, type);
    view.setInt32(at + 1, size - 1);
    view.setInt16(at + 5, columns);
    positions[row] = at + ROW_HEADER;
    at += size;
  }
  return positions;
}

/** Moves each row's position on, past this column. */
function writeColumn(
  output: Buffer,
  positions: Uint32Array,
  data: Data,
  { bytes, starts, ends }: Cells,
): void {
  const [target, source] = [viewOf(output), viewOf(bytes)];
  const hasNulls = data.nullCount > 0;
  for (let row = 0; row < positions.length; row++) {
    let at = (positions[row] ?? 0) + 4;
    if (hasNulls && isNullAt(data, row)) {
      target.setInt32(at - 4, -1);
      positions[row] = at;
      continue;
    }
    let from = starts[row] ?? 0;
    const end = ends[row] ?? 0;
    target.setInt32(at - 4, end - from);
    positions[row] = at + end - from;
    if (end - from > LONG_CELL) {
      bytes.copy(output, at, from, end);
      continue;
    }
    for (; from + 4 <= end; from += 4, at += 4) target.setInt32(at, source.getInt32(from, true), true);
    while (from < end) target.setUint8(at++, source.getUint8(from++));
  }
}
