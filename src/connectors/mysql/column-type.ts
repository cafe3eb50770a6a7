import {
  BYTEA,
  DATE,
  FLOAT4,
  FLOAT8,
  INT2,
  INT4,
  INT8,
  INTERVAL,
  JSON_TYPE,
  numeric,
  TEXT,
  TIMESTAMP,
  TIMESTAMPTZ,
  UUID,
  type SqlType,
} from '../../sql/types/sql-type.js';

const UNSIGNED_64 = numeric(20, 0);

/** The type, and for an integer the wider one that holds it when it is unsigned. */
const TYPES = new Map<string, readonly [SqlType, SqlType?]>([
  ['tinyint', [INT2]],
  ['smallint', [INT2, INT4]],
  ['mediumint', [INT4]],
  ['int', [INT4, INT8]],
  ['bigint', [INT8, UNSIGNED_64]],
  ['year', [INT2]],
  ['float', [FLOAT4]],
  ['double', [FLOAT8]],
  ['date', [DATE]],
  ['datetime', [TIMESTAMP]],
  ['timestamp', [TIMESTAMPTZ]],
  // TIME runs from -838 to 838 hours.
  ['time', [INTERVAL]],
  ['json', [JSON_TYPE]],
  ['uuid', [UUID]],
  ...['binary', 'varbinary', 'tinyblob', 'blob', 'mediumblob', 'longblob', 'vector'].map(
    (name) => [name, [BYTEA]] as const,
  ),
]);

/** Reads a COLUMN_TYPE, such as `int(10) unsigned`. What nirv does not model is text. */
export function columnType(nativeType: string): SqlType {
  const [, name = '', size, scale = 0] = /^(\w+)(?:\((\d+)(?:,(\d+))?\))?/.exec(nativeType) ?? [];
  if (name === 'decimal') return numeric(Number(size ?? 10), Number(scale));
  if (name === 'bit') return size === '64' ? UNSIGNED_64 : INT8;
  if (name === 'char' || name === 'varchar')
    return Number(size) > 0 ? { kind: 'varchar', length: Number(size) } : TEXT;
  const [signed, unsigned] = TYPES.get(name) ?? [TEXT];
  return unsigned && nativeType.includes(' unsigned') ? unsigned : signed;
}

/** Whether the column can hold zero or invalid dates, which read as NULL. */
export function isDateLike({ kind }: SqlType): boolean {
  return kind === 'date' || kind === 'timestamp' || kind === 'timestamptz';
}
