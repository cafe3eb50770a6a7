/** How DuckDB lays out the values of a vector. */
import { isFixedNumeric, type SqlType } from '../../sql/types/sql-type.js';
import type { ScalarKind } from '../../sql/types/catalog.js';
import { DUCKDB_TYPES, duckdbType } from '../../sql/dialects/duckdb/types.js';

/** The most rows in a chunk. */
export const CHUNK_ROWS = 2048;

/** A string is 16 bytes: its length, then either its bytes or their first four and a pointer. */
export const STRING_BYTES = 16;
export const MAX_INLINE_STRING = 12;

const WIDTHS: Readonly<Record<(typeof DUCKDB_TYPES)[ScalarKind], number>> = {
  BOOLEAN: 1,
  SMALLINT: 2,
  INTEGER: 4,
  FLOAT: 4,
  DATE: 4,
  BIGINT: 8,
  DOUBLE: 8,
  TIME: 8,
  TIMESTAMP: 8,
  ...{ INTERVAL: 16, VARCHAR: STRING_BYTES, BLOB: STRING_BYTES },
};

/** Bytes for each value. An array's value is a list entry: an offset and a length. */
export function valueWidth(type: SqlType): number {
  if (!isFixedNumeric(type)) return type.kind === 'array' ? 16 : WIDTHS[DUCKDB_TYPES[type.kind]];
  return type.precision <= 4 ? 2 : type.precision <= 9 ? 4 : type.precision <= 18 ? 8 : 16;
}

export function isStringLayout(type: SqlType): boolean {
  return ['VARCHAR', 'BLOB'].includes(duckdbType(type));
}
