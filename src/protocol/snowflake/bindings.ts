/** The values that a Snowflake client binds. */
import { z } from 'zod';
import type { Parameter } from '../../engine/index.js';
import { microsOf } from '../../sql/arrow/foreign.js';
import { NirvError, SqlState } from '../../sql/errors.js';
import {
  BOOL,
  BYTEA,
  DATE,
  FLOAT8,
  INT8,
  NUMERIC,
  TIME,
  TIMESTAMP,
  TIMESTAMPTZ,
  type SqlType,
} from '../../sql/types/sql-type.js';
import { checkedDate, checkedTimestamp, floorDivide, MICROS_PER_DAY } from '../../sql/values/calendar.js';
import { parseValue } from '../../sql/values/text.js';
import type { ParameterRows } from '../results/statements.js';

const scalar = z.union([z.string(), z.number(), z.boolean(), z.null()]);

export const bindings = z
  .record(z.string(), z.object({ type: z.string(), value: z.union([scalar, z.array(scalar)]).optional() }))
  .nullish();

const TYPES: Partial<Record<string, SqlType>> = {
  FIXED: NUMERIC,
  DECFLOAT: NUMERIC,
  REAL: FLOAT8,
  BOOLEAN: BOOL,
  BINARY: BYTEA,
  DATE,
  TIME,
  TIMESTAMP,
  TIMESTAMP_NTZ: TIMESTAMP,
  TIMESTAMP_LTZ: TIMESTAMPTZ,
  TIMESTAMP_TZ: TIMESTAMPTZ,
};

/** A date is milliseconds, and a time nanoseconds, since 1970. An instant's own zone may follow. */
function parameterOf(name: string, given: z.output<typeof scalar> = null): Parameter {
  const [type, text] = [TYPES[name.toUpperCase()], given === null ? null : String(given)];
  if (!type || text === null) return { value: text };
  const count = /^-?\d{1,30}( \d+)?$/.test(text) ? BigInt(text.split(' ')[0] ?? '') : undefined;
  if (count !== undefined && type === NUMERIC && BigInt.asIntN(64, count) === count)
    return { type: INT8, value: count };
  if (count !== undefined && type === DATE)
    return { type, value: checkedDate(Number(floorDivide(count, 86_400_000n))) };
  if (count !== undefined && type === TIME)
    return { type, value: ((microsOf(count) % MICROS_PER_DAY) + MICROS_PER_DAY) % MICROS_PER_DAY };
  if (count !== undefined && type.kind.startsWith('time'))
    return { type, value: checkedTimestamp(microsOf(count)) };
  return { type, value: parseValue(type === BYTEA ? `\\x${text}` : text, type) };
}

/** Lists of values make several rows. */
export function parameterRows(given: z.output<typeof bindings>): ParameterRows {
  const columns = Object.keys(given ?? {}).map((_, index) => given?.[String(index + 1)]);
  const counts = new Set(columns.map((column) => (Array.isArray(column?.value) ? column.value.length : 1)));
  if (columns.includes(undefined) || counts.size > 1 || counts.has(0))
    throw new NirvError(
      SqlState.undefinedParameter,
      'bindings must be numbered from 1, and have as many values each',
    );
  return Array.from({ length: [...counts][0] ?? 0 }, (_, row) =>
    columns.map((column) =>
      parameterOf(column?.type ?? '', Array.isArray(column?.value) ? column.value[row] : column?.value),
    ),
  );
}
