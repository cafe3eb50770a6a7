/** Trino's types and JSON values, as nirv's. */
import { arrayOf, BYTEA, INT2, parseTypeName, TEXT, type SqlType } from '../../sql/types.js';
import { parseValue } from '../../sql/values/text.js';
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

export function valueOf(cell: unknown, type: SqlType): Value {
  if (cell === null) return null;
  if (type.kind === 'array') return (cell as unknown[]).map((item) => valueOf(item, type.element));
  if (type.kind === 'bytea') return Buffer.from(cell as string, 'base64');
  if (type.kind === 'date' || type.kind.startsWith('timestamp'))
    return parseValue(withEra(cell as string), type);
  if (type.kind === 'float4' && typeof cell === 'number') return Math.fround(cell);
  return exactValue(type.kind === 'text' && typeof cell !== 'string' ? JSON.stringify(cell) : cell, type);
}
