import { isFixedNumeric, type SqlType } from '../../sql/types/sql-type.js';
import { daysFromCivil, MICROS_PER_DAY, MICROS_PER_SECOND } from '../../sql/values/calendar.js';
import { fromDecimal } from '../../sql/values/decimal.js';
import { parseValue } from '../../sql/values/text.js';
import type { Value } from '../../sql/values/value.js';

const FIRST_DAY = daysFromCivil(2000, 1, 1);

/** The value in row `n`, counted from 1, of a generated column. It wraps round where the type runs out. */
export function generatedValue(n: number, type: SqlType): Value {
  switch (type.kind) {
    case 'bool':
      return n % 2 === 0;
    case 'int2':
      return n % 2 ** 15;
    case 'int4':
      return n % 2 ** 31;
    case 'int8':
      return BigInt(n);
    case 'float4':
    case 'float8':
      return n / 2;
    case 'numeric':
      if (!isFixedNumeric(type)) return parseValue(String(n), type);
      return fromDecimal({ units: BigInt(n % 10 ** type.precision), scale: type.scale });
    case 'text':
    case 'varchar':
    case 'bpchar':
    case 'bytea':
    case 'unknown':
      return parseValue(`row ${n}`, type);
    case 'date':
      return FIRST_DAY + (n % 10_000);
    case 'time':
      return BigInt(n % 86_400) * MICROS_PER_SECOND;
    case 'timestamp':
    case 'timestamptz':
      return BigInt(FIRST_DAY) * MICROS_PER_DAY + BigInt(n) * MICROS_PER_SECOND;
    case 'interval':
      return { months: 0, days: 0, micros: BigInt(n) * MICROS_PER_SECOND };
    case 'uuid':
      return `00000000-0000-0000-0000-${n.toString(16).padStart(12, '0')}`;
    case 'json':
    case 'jsonb':
      return `{"n": ${n}}`;
    case 'array':
      return [generatedValue(n, type.element)];
  }
}
