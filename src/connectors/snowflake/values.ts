/** Snowflake's types, and its values as the SQL API writes them. */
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
} from '../../sql/types/sql-type.js';
import { rescale, toDecimal } from '../../sql/values/decimal.js';
import type { Value } from '../../sql/values/value.js';
import { exactValue } from '../exact-value.js';
import { roundNanoseconds } from '../sql/round-nanoseconds.js';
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

/** Snowflake writes an array's SQL NULL as `undefined`, and NaN and infinities bare. These become what `to_json` gives. */
function strictJson(text: string): string {
  return text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|undefined|NaN|-?Infinity/g, (token) =>
    token.startsWith('"') ? token : token === 'undefined' ? 'null' : `"${token}"`,
  );
}

/** A date is days, and a time seconds, since 1970. An instant's own zone may follow. */
export function valueOf(cell: unknown, type: SqlType): Value {
  const text = cell as string;
  if (type.kind === 'bytea') return Buffer.from(text, 'hex');
  if (type.kind === 'date') return Number(BigInt(text));
  if (type.kind === 'json') return exactValue(strictJson(text), type);
  return type.kind.startsWith('time')
    ? roundNanoseconds(rescale(toDecimal(text.split(' ')[0] ?? ''), 9).units)
    : exactValue(text, type);
}
