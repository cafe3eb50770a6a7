import mysql, { type TypedParameterValue } from 'mysql2';
import { NirvError, SqlState } from '../../sql/errors.js';
import { TIMESTAMP, typeName, type SqlType } from '../../sql/types/sql-type.js';
import { formatTime } from '../../sql/values/datetime-text.js';
import { scaleOf, trimScale } from '../../sql/values/decimal.js';
import { intervalSpan } from '../../sql/values/interval.js';
import { formatValue } from '../../sql/values/text.js';
import type { Interval, Value } from '../../sql/values/value.js';
import type { BoundValue } from '../../sql/writer/dialect.js';

const { TypedParameter } = mysql;

const MAX_DECIMAL_DIGITS = 65;
const MAX_DECIMAL_SCALE = 30;
const MAX_TIME_MICROS = 839n * 3_600_000_000n - 1n;

/** Gives a value its exact MySQL type. The server would quietly alter one that it cannot hold, so that fails. */
export function bindParameter({ type, value }: BoundValue): TypedParameterValue {
  if (value === null) return TypedParameter.NULL();
  const bound = bind(value, type);
  if (bound) return bound;
  throw new NirvError(
    SqlState.dataException,
    `MySQL cannot hold the ${typeName(type)} ${formatValue(value, type)}`,
  );
}

function bind(value: NonNullable<Value>, type: SqlType): TypedParameterValue | undefined {
  switch (type.kind) {
    case 'bool':
    case 'int2':
    case 'int4':
    case 'int8':
      return TypedParameter.LONGLONG(value as boolean | number | bigint);
    case 'float4':
    case 'float8':
      return Number.isFinite(value) ? TypedParameter.DOUBLE(value as number) : undefined;
    case 'numeric': {
      const text = trimScale(value as string);
      const digits = text.replace(/\D/g, '').length;
      const fits = digits > 0 && digits <= MAX_DECIMAL_DIGITS && scaleOf(text) <= MAX_DECIMAL_SCALE;
      return fits ? TypedParameter.NEWDECIMAL(text) : undefined;
    }
    case 'bytea':
      return TypedParameter.BLOB(value as Uint8Array);
    case 'date':
    case 'timestamp':
    case 'timestamptz': {
      // As text: mysql2 sends its own DATETIME through a Date, which drops the microseconds.
      const text = formatValue(value, type.kind === 'date' ? type : TIMESTAMP);
      return /^\d{4}-[\d :.-]+$/.test(text) ? TypedParameter.VARCHAR(text) : undefined;
    }
    case 'time':
      return TypedParameter.TIME(formatTime(value as bigint));
    case 'interval': {
      const span = intervalSpan(value as Interval);
      const size = span < 0n ? -span : span;
      return size > MAX_TIME_MICROS
        ? undefined
        : TypedParameter.TIME((span < 0n ? '-' : '') + formatTime(size));
    }
    case 'array':
      return undefined;
    default:
      return TypedParameter.VARCHAR(value as string);
  }
}
