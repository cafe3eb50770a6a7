/** Snowflake's types, and its values as the SQL API writes them. */
import { microsOf } from '../../sql/arrow/foreign.js';
import {
  BOOL,
  BYTEA,
  DATE,
  FLOAT8,
  INT8,
  JSON_TYPE,
  numeric,
  TEXT,
  TIME,
  TIMESTAMP,
  TIMESTAMPTZ,
  type SqlType,
} from '../../sql/types.js';
import { rescale, toDecimal } from '../../sql/values/decimal.js';
import type { Value } from '../../sql/values/value.js';
import { exactValue } from '../exact-value.js';
import type { RowType } from './client.js';

const TYPES: Partial<Record<string, SqlType>> = {
  real: FLOAT8,
  text: TEXT,
  binary: BYTEA,
  boolean: BOOL,
  date: DATE,
  time: TIME,
  timestamp_ntz: TIMESTAMP,
  timestamp_ltz: TIMESTAMPTZ,
  timestamp_tz: TIMESTAMPTZ,
  variant: JSON_TYPE,
  object: JSON_TYPE,
  array: JSON_TYPE,
};

/** Undefined for a type that is carried as text. */
export function typeOf({ type, precision, scale }: RowType): SqlType | undefined {
  if (type.toLowerCase() !== 'fixed') return TYPES[type.toLowerCase()];
  return !scale && (precision ?? 38) <= 18 ? INT8 : numeric(precision ?? 38, scale ?? 0);
}

/** A date is days, and a time seconds, since 1970. An instant's own zone may follow. */
export function valueOf(cell: unknown, type: SqlType): Value {
  const text = cell as string;
  if (type.kind === 'bytea') return Buffer.from(text, 'hex');
  if (type.kind === 'date') return Number(BigInt(text));
  return type.kind.startsWith('time')
    ? microsOf(rescale(toDecimal(text.split(' ')[0] ?? ''), 9).units)
    : exactValue(text, type);
}
