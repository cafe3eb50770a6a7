/** Between the values that programs use and those that the engine holds. */
import type { Parameter as EngineParameter } from '../engine/index.js';
import { NirvError, SqlState } from '../sql/errors.js';
import {
  arrayOf,
  BOOL,
  BYTEA,
  INT4,
  INT8,
  NUMERIC,
  TEXT,
  TIMESTAMPTZ,
  type SqlType,
} from '../sql/types/sql-type.js';
import { formatValue, parseValue } from '../sql/values/text.js';
import type { TimeZone } from '../sql/values/time-zone.js';
import type { Value as EngineValue } from '../sql/values/value.js';
import type { Value } from './types.js';

export function toPublicValue(value: EngineValue, type: SqlType, zone: TimeZone): Value {
  if (value === null) return null;
  switch (type.kind) {
    case 'array':
      return (value as readonly EngineValue[]).map((item) => toPublicValue(item, type.element, zone));
    case 'bytea':
      // A view would keep its whole batch alive.
      return new Uint8Array(value as Uint8Array);
    case 'bool':
    case 'int2':
    case 'int4':
    case 'int8':
    case 'float4':
    case 'float8':
      return value as boolean | number | bigint;
    default:
      return formatValue(value, type, zone);
  }
}

/** A number takes the type that it would have as a literal in the query. `index` counts from 0. */
export function toEngineParameter(value: unknown, index: number): EngineParameter {
  if (value === null || typeof value === 'string') return { value };
  if (typeof value === 'boolean') return { type: BOOL, value };
  if (typeof value === 'number' || typeof value === 'bigint') {
    const type = numberType(value);
    return { type, value: parseValue(String(value), type) };
  }
  if (value instanceof Uint8Array) return { type: BYTEA, value };
  if (value instanceof Date && !Number.isNaN(value.getTime())) {
    return { type: TIMESTAMPTZ, value: BigInt(value.getTime()) * 1000n };
  }
  if (Array.isArray(value) && !value.some(Array.isArray)) {
    const items = Array.from(value, (item) => asText(toEngineParameter(item, index)));
    return { value: formatValue(items, arrayOf(TEXT)) };
  }
  throw new NirvError(SqlState.invalidParameterValue, `parameter $${index + 1} has no SQL value`, {
    hint: 'Pass null, a boolean, number, bigint, string, Uint8Array or valid Date, or a flat array of them.',
  });
}

function numberType(value: number | bigint): SqlType {
  if (typeof value === 'number' && !Number.isSafeInteger(value)) return NUMERIC;
  const fits = (bits: number): boolean => BigInt.asIntN(bits, BigInt(value)) === BigInt(value);
  if (typeof value === 'number' && fits(32)) return INT4;
  return fits(64) ? INT8 : NUMERIC;
}

function asText({ type, value }: EngineParameter): string | null {
  return value === null ? null : formatValue(value, type ?? TEXT);
}
