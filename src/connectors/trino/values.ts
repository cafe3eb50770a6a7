/** Trino's types and JSON values, as nirv's. */
import { NirvError, SqlState } from '../../sql/errors.js';
import { arrayOf, BYTEA, INT2, parseTypeName, TEXT, type SqlType } from '../../sql/types/sql-type.js';
import { MICROS_PER_DAY, MICROS_PER_SECOND } from '../../sql/values/calendar.js';
import { parseValue } from '../../sql/values/text.js';
import { findTimeZone, offsetOf } from '../../sql/values/time-zone.js';
import type { Value } from '../../sql/values/value.js';
import { exactValue } from '../exact-value.js';

/** Undefined for a type that is carried as text, such as a map, or a time finer than a microsecond. */
export function typeOf(native: string): SqlType | undefined {
  const [, element] = /^array\((.*)\)$/.exec(native) ?? [];
  if (element !== undefined)
    return ((inner) => (inner && inner.kind !== 'array' ? arrayOf(inner) : undefined))(typeOf(element));
  if (/^time(stamp)?\(([7-9]|1\d)\)|^interval/.test(native)) return undefined;
  return { tinyint: INT2, varbinary: BYTEA, varchar: TEXT }[native] ?? parseTypeName(native);
}

/** Trino counts a year 0, and puts a sign before one of five digits. */
function withEra(text: string): string {
  const [, year = '', rest = ''] = /^([+-]?\d+)(-.*)$/.exec(text) ?? [];
  return Number(year) > 0
    ? text.replace('+', (sign, at: number) => (at === 0 ? '' : sign))
    : `${String(1 - Number(year)).padStart(4, '0')}${rest} BC`;
}

/** An instant comes in UTC, except in an array. There it is a region's local time, which may have happened twice. */
function instantIn(text: string, type: SqlType): bigint {
  const instant = parseValue(withEra(text), type) as bigint;
  const zone = findTimeZone(/ ([a-z]\S*)$/i.exec(text)?.[1] ?? '');
  if (!zone) return instant;
  const before = offsetOf(instant - MICROS_PER_DAY, zone);
  const step = BigInt(before - offsetOf(instant, zone)) * MICROS_PER_SECOND;
  if (step <= 0n || offsetOf(instant - step, zone) !== before) return instant;
  throw new NirvError(SqlState.dataException, `"${text}" may be either of two instants`, {
    hint: "Read it through a view at the source that puts it AT TIME ZONE 'UTC'.",
  });
}

export function valueOf(cell: unknown, type: SqlType): Value {
  if (cell === null) return null;
  if (type.kind === 'array') return (cell as unknown[]).map((item) => valueOf(item, type.element));
  if (type.kind === 'bytea') return Buffer.from(cell as string, 'base64');
  if (type.kind === 'timestamptz') return instantIn(cell as string, type);
  if (type.kind === 'date' || type.kind === 'timestamp') return parseValue(withEra(cell as string), type);
  if (type.kind === 'float4' && typeof cell === 'number') return Math.fround(cell);
  return exactValue(type.kind === 'text' && typeof cell !== 'string' ? JSON.stringify(cell) : cell, type);
}
