/** DuckDB vectors into Arrow columns. Everything is copied: a vector dies with its chunk. */
import duckdb from '@duckdb/node-bindings';
import type { Data } from 'apache-arrow';
import { bitAt } from '../../sql/arrow/decode.js';
import { intervalNanos, packBits } from '../../sql/arrow/encode.js';
import { makeColumn, type ColumnBuffers } from '../../sql/arrow/schema.js';
import { isFixedNumeric, type SqlType } from '../../sql/types/sql-type.js';
import { viewOf } from '../../sql/cells/cells.js';
import { isStringLayout, MAX_INLINE_STRING, STRING_BYTES, valueWidth } from './vector-layout.js';

type Buffers = Omit<ColumnBuffers, 'length' | 'validity'>;

export function readVector(vector: duckdb.Vector, type: SqlType, length: number): Data {
  return readRows(vector, type, length, undefined);
}

/** Reads the first `size` rows, or just those at the positions `picked`. */
function readRows(vector: duckdb.Vector, type: SqlType, size: number, picked: Uint32Array | undefined): Data {
  const width = valueWidth(type);
  let bytes = new Uint8Array(size === 0 ? [] : duckdb.vector_get_data(vector, size * width));
  const mask =
    size === 0 ? null : (duckdb.vector_get_validity(vector, Math.ceil(size / 64) * 8) as Uint8Array | null);
  let validity: Uint8Array | undefined = mask ? new Uint8Array(mask) : undefined;
  if (picked) {
    const all = bytes;
    bytes = new Uint8Array(picked.length * width);
    picked.forEach((from, row) => bytes.set(all.subarray(from * width, (from + 1) * width), row * width));
    if (mask) validity = packBits(picked, (from) => bitAt(mask, from ?? 0));
  }
  const length = bytes.length / width;
  // The bytes under a NULL are arbitrary and may look like a pointer, so they are cleared.
  for (let row = 0; validity && row < length; row++) {
    if (!bitAt(validity, row)) bytes.fill(0, row * width, (row + 1) * width);
  }
  return makeColumn(type, { length, validity, ...buffers(vector, type, bytes, length) });
}

function buffers(
  vector: duckdb.Vector,
  type: SqlType,
  bytes: Uint8Array<ArrayBuffer>,
  length: number,
): Buffers {
  if (type.kind === 'array') return lists(vector, type.element, viewOf(bytes), length);
  if (isStringLayout(type)) return strings(bytes, length);
  if (type.kind === 'bool') return { values: packBits(bytes, (flag) => flag !== 0) };
  if (isFixedNumeric(type)) return { values: widenDecimals(bytes, valueWidth(type), length) };
  if (type.kind === 'interval') {
    const view = viewOf(bytes);
    for (let at = 8; at < bytes.length; at += 16)
      view.setBigInt64(at, intervalNanos(view.getBigInt64(at, true)), true);
  }
  return { values: bytes };
}

function widenDecimals(bytes: Uint8Array, width: number, length: number): ArrayBufferView {
  if (width === 16) return bytes;
  const narrow = viewOf(bytes);
  const words = new Int32Array(length * 4);
  for (let row = 0; row < length; row++) {
    const low = width === 2 ? narrow.getInt16(row * 2, true) : narrow.getInt32(row * width, true);
    const high = width === 8 ? narrow.getInt32(row * 8 + 4, true) : low >> 31;
    words[row * 4] = low;
    words[row * 4 + 1] = high;
    words[row * 4 + 2] = words[row * 4 + 3] = high >> 31;
  }
  return words;
}

/** Long strings mostly lie one after another in memory, and each such run costs one native call. */
function strings(entries: Uint8Array<ArrayBuffer>, length: number): Buffers {
  const words = new Uint32Array(entries.buffer);
  const sizeOf = (row: number): number => words[row * 4] ?? 0;
  const offsets = new Int32Array(length + 1);
  for (let row = 0, end = 0; row < length; row++) offsets[row + 1] = end += sizeOf(row);
  const values = new Uint8Array(offsets[length] ?? 0);
  for (let row = 0; row < length;) {
    const to = offsets[row] ?? 0;
    let size = sizeOf(row);
    let next = row + 1;
    if (size <= MAX_INLINE_STRING) {
      for (let i = 0, from = row * STRING_BYTES + 4; i < size; i++) values[to + i] = entries[from + i] ?? 0;
    } else {
      const [low = 0, high] = [words[row * 4 + 2], words[row * 4 + 3]];
      while (
        sizeOf(next) > MAX_INLINE_STRING &&
        words[next * 4 + 2] === low + size &&
        words[next * 4 + 3] === high
      ) {
        size += sizeOf(next++);
      }
      values.set(duckdb.get_data_from_pointer(entries.buffer, row * STRING_BYTES + 8, size), to);
    }
    row = next;
  }
  return { offsets, values };
}

/** DuckDB's lists may overlap or lie in any order. Arrow's follow one another. */
function lists(vector: duckdb.Vector, element: SqlType, entries: DataView, length: number): Buffers {
  const offsets = new Int32Array(length + 1);
  for (let row = 0, end = 0; row < length; row++)
    offsets[row + 1] = end += entries.getUint32(row * 16 + 8, true);
  const picked = new Uint32Array(offsets[length] ?? 0);
  for (let row = 0, to = 0; row < length; row++) {
    for (let from = entries.getUint32(row * 16, true); to < (offsets[row + 1] ?? 0);) picked[to++] = from++;
  }
  const size = duckdb.list_vector_get_size(vector);
  return { offsets, elements: readRows(duckdb.list_vector_get_child(vector), element, size, picked) };
}
