/** Arrow columns into DuckDB vectors, with a few native calls for a whole column. */
import { isUtf8 } from 'node:buffer';
import duckdb from '@duckdb/node-bindings';
import type { Data } from 'apache-arrow';
import { bitAt, valueBytes } from '../../sql/arrow/decode.js';
import { NirvError, present, SqlState } from '../../sql/errors.js';
import { isFixedNumeric, type SqlType } from '../../sql/types/sql-type.js';
import { viewOf } from '../../sql/cells/cells.js';
import { isStringLayout, MAX_INLINE_STRING, STRING_BYTES, valueWidth } from './vector-layout.js';

export interface Rows {
  readonly start: number;
  readonly count: number;
}

export function writeVector(vector: duckdb.Vector, data: Data, type: SqlType, rows: Rows): void {
  if (rows.count === 0) return;
  const bytes = vectorBytes(vector, data, type, rows);
  duckdb.copy_data_to_vector(vector, 0, bytes.buffer as ArrayBuffer, bytes.byteOffset, bytes.byteLength);
  if (data.nullCount > 0) writeValidity(vector, data, rows);
}

function vectorBytes(vector: duckdb.Vector, data: Data, type: SqlType, rows: Rows): Uint8Array {
  const { start, count } = rows;
  if (type.kind === 'array') return listEntries(vector, data, type.element, rows);
  if (isStringLayout(type)) return strings(vector, data, type, rows);
  const source = valueBytes(data);
  const width = valueWidth(type);
  if (type.kind === 'bool') {
    const flags = new Uint8Array(count);
    for (let row = 0; row < count; row++) flags[row] = bitAt(source, data.offset + start + row) ? 1 : 0;
    return flags;
  }
  if (type.kind === 'interval') {
    const intervals = new Uint8Array(source.subarray(start * 16, (start + count) * 16));
    const view = viewOf(intervals);
    for (let at = 8; at < intervals.length; at += 16)
      view.setBigInt64(at, view.getBigInt64(at, true) / 1000n, true);
    return intervals;
  }
  if (isFixedNumeric(type) && width < 16) return narrowDecimals(viewOf(source), width, rows);
  return source.subarray(start * width, (start + count) * width);
}

function narrowDecimals(wide: DataView, width: number, { start, count }: Rows): Uint8Array {
  const words = width === 2 ? new Int16Array(count) : new Int32Array((count * width) / 4);
  for (let row = 0, at = start * 16; row < count; row++, at += 16) {
    if (width === 8) {
      words[row * 2] = wide.getInt32(at, true);
      words[row * 2 + 1] = wide.getInt32(at + 4, true);
    } else {
      words[row] = wide.getInt32(at, true);
    }
  }
  return new Uint8Array(words.buffer);
}

/**
 * A native call for each long string would double the cost of a load. So the bytes of all the rows go
 * in as one string, which the vector then owns, and each long row points into it.
 */
function strings(vector: duckdb.Vector, data: Data, type: SqlType, { start, count }: Rows): Uint8Array {
  const offsets = data.valueOffsets as Int32Array;
  const first = offsets[start] ?? 0;
  const bytes = valueBytes(data).subarray(first, offsets[start + count]);
  if (type.kind !== 'bytea' && !isUtf8(bytes)) {
    throw new NirvError(SqlState.characterNotInRepertoire, 'invalid byte sequence for encoding "UTF8"');
  }
  const entries = new Uint8Array(count * STRING_BYTES);
  const words = new Uint32Array(entries.buffer);
  let address: number | undefined;
  let high = 0;
  for (let row = 0, from = 0; row < count; row++) {
    const end = (offsets[start + row + 1] ?? 0) - first;
    const length = end - from;
    const shown = length > MAX_INLINE_STRING ? 4 : length;
    words[row * 4] = length;
    for (let i = 0, to = row * STRING_BYTES + 4; i < shown; i++) entries[to + i] = bytes[from + i] ?? 0;
    if (length > MAX_INLINE_STRING) {
      if (address === undefined) [address, high] = storeBytes(vector, bytes);
      words[row * 4 + 2] = address + from;
      words[row * 4 + 3] = address + from > 0xffffffff ? high + 1 : high;
    }
    from = end;
  }
  return entries;
}

/** Gives the low and high half of the address at which the vector now holds the bytes. */
function storeBytes(vector: duckdb.Vector, bytes: Uint8Array): [number, number] {
  duckdb.vector_assign_string_element_len(vector, 0, bytes);
  const entry = viewOf(duckdb.vector_get_data(vector, STRING_BYTES));
  if (entry.getUint32(0, true) !== bytes.length) {
    throw new NirvError(SqlState.internalError, 'DuckDB did not accept a column of strings');
  }
  return [entry.getUint32(8, true), entry.getUint32(12, true)];
}

function listEntries(
  vector: duckdb.Vector,
  data: Data,
  element: SqlType,
  { start, count }: Rows,
): Uint8Array {
  const offsets = (data.valueOffsets as Int32Array).subarray(start, start + count + 1);
  const first = present(offsets[0]);
  const total = present(offsets[count]) - first;
  duckdb.list_vector_reserve(vector, total);
  duckdb.list_vector_set_size(vector, total);
  writeVector(duckdb.list_vector_get_child(vector), present(data.children[0]), element, {
    start: first,
    count: total,
  });
  const entries = new Uint32Array(count * 4);
  for (let row = 0; row < count; row++) {
    entries[row * 4] = (offsets[row] ?? 0) - first;
    entries[row * 4 + 2] = (offsets[row + 1] ?? 0) - (offsets[row] ?? 0);
  }
  return new Uint8Array(entries.buffer);
}

function writeValidity(vector: duckdb.Vector, data: Data, { start, count }: Rows): void {
  const bits = new Uint8Array(Math.ceil(count / 64) * 8);
  const first = data.offset + start;
  const source = data.nullBitmap;
  for (let i = 0, at = first >> 3, shift = first & 7; i < bits.length; i++, at++) {
    bits[i] = ((source[at] ?? 0) | ((source[at + 1] ?? 0) << 8)) >> shift;
  }
  // DuckDB may write more rows into this vector later, and expects them to start out valid.
  bits.fill(0xff, Math.ceil(count / 8));
  if (count % 8 !== 0) bits[count >> 3] = (bits[count >> 3] ?? 0) | (0xff << (count % 8));
  duckdb.vector_ensure_validity_writable(vector);
  duckdb.copy_data_to_vector_validity(vector, 0, bits.buffer, 0, bits.length);
}
