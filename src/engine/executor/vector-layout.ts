/** How DuckDB lays out the values of a vector. */
import { isFixedNumeric, type SqlType } from '../../sql/types/sql-type.js';
import { duckdbType } from '../../sql/dialects/duckdb/types.js';

/** The most rows in a chunk. */
export const CHUNK_ROWS = 2048;

/** A string is 16 bytes: its length, then either its bytes or their first four and a pointer. */
export const STRING_BYTES = 16;
export const MAX_INLINE_STRING = 12;

const WIDTHS: Readonly<Record<string, number>> = {
  BOOLEAN: 1,
  SMALLINT: 2,
  INTEGER: 4,
  FLOAT: 4,
  DATE: 4,
  BIGINT: 8,
  DOUBLE: 8,
  TIME: 8,
  TIMESTAMP: 8,
};

/** Bytes for each value. Strings, intervals, list entries and wide decimals take 16. */
export function valueWidth(type: SqlType): number {
  if (!isFixedNumeric(type)) return WIDTHS[duckdbType(type)] ?? 16;
  return type.precision <= 4 ? 2 : type.precision <= 9 ? 4 : type.precision <= 18 ? 8 : 16;
}

export function isStringLayout(type: SqlType): boolean {
  return ['VARCHAR', 'BLOB'].includes(duckdbType(type));
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}
