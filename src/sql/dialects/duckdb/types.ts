import type { ScalarKind } from '../../types/catalog.js';
import { isFixedNumeric, type SqlType } from '../../types/sql-type.js';

/**
 * DuckDB's own JSON, UUID and time-zone types bring behaviour that is not PostgreSQL's, so those values
 * are held as text and as UTC timestamps. A numeric with no fixed scale is its text too.
 */
export const DUCKDB_TYPES = {
  bool: 'BOOLEAN',
  int2: 'SMALLINT',
  int4: 'INTEGER',
  int8: 'BIGINT',
  float4: 'FLOAT',
  float8: 'DOUBLE',
  numeric: 'VARCHAR',
  text: 'VARCHAR',
  varchar: 'VARCHAR',
  bpchar: 'VARCHAR',
  bytea: 'BLOB',
  date: 'DATE',
  time: 'TIME',
  timestamp: 'TIMESTAMP',
  timestamptz: 'TIMESTAMP',
  interval: 'INTERVAL',
  uuid: 'VARCHAR',
  json: 'VARCHAR',
  jsonb: 'VARCHAR',
  unknown: 'VARCHAR',
} as const satisfies Record<ScalarKind, string>;

export function duckdbType(type: SqlType): string {
  if (type.kind === 'array') return `${duckdbType(type.element)}[]`;
  return isFixedNumeric(type) ? `DECIMAL(${type.precision},${type.scale})` : DUCKDB_TYPES[type.kind];
}
