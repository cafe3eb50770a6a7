/** The form that values take inside a statement written for SQLite, which has only five kinds of value. */
import { isFixedNumeric, type FixedNumericType, type SqlType } from '../../types/sql-type.js';
import { fitNumeric, fromDecimal, toDecimal } from '../../values/decimal.js';
import { formatValue, parseValue } from '../../values/text.js';
import type { Value } from '../../values/value.js';

export type SqliteValue = bigint | number | string | Uint8Array | null;

/** Such a numeric is held as the integer value × 10^scale. Any other is its text. */
export function isScaledInteger(type: SqlType): type is FixedNumericType {
  return isFixedNumeric(type) && type.precision <= 18;
}

export function toSqlite(value: Value, type: SqlType): SqliteValue {
  if (value === null) return null;
  if (isScaledInteger(type)) return toDecimal(fitNumeric(value as string, type.precision, type.scale)).units;
  if (type.kind === 'interval' || type.kind === 'array') return formatValue(value, type);
  if (['bool', 'int2', 'int4', 'date'].includes(type.kind)) return BigInt(value as boolean | number);
  return value as SqliteValue;
}

/** Integers must have been read as bigints. */
export function fromSqlite(value: SqliteValue, type: SqlType): Value {
  if (value === null) return null;
  if (isScaledInteger(type))
    return fromDecimal({ units: BigInt(value as bigint | number), scale: type.scale });
  if (type.kind === 'interval' || type.kind === 'array') return parseValue(value as string, type);
  if (type.kind === 'bool') return Number(value) !== 0;
  return ['int2', 'int4', 'date', 'float4', 'float8'].includes(type.kind) ? Number(value) : value;
}
