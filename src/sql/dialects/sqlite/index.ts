/**
 * SQLite lets any column hold any value. So a column is read through a check, and inside a statement
 * every value has the form that `toSqlite` gives. The connector registers the `nirv_` functions.
 */
import type { TableColumn } from '../../plan/table.js';
import { digitsOf, keepsValue } from '../../types/casts.js';
import { isInteger, isString, noEntryFor, typeName, type TypeKind } from '../../types/sql-type.js';
import { powerOfTen } from '../../values/decimal.js';
import { Unrenderable, type Dialect, type Feature } from '../../writer/dialect.js';
import { quoteBytes, quoteIdentifier, quoteString } from '../../writer/quote.js';
import { renderingsIn } from '../../writer/rendering.js';
import { AGGREGATES, inRange, SCALARS } from './renderings.js';
import { isScaledInteger, toSqlite } from './values.js';

const FEATURES: readonly Feature[] = [
  'correlated derived table',
  'aggregate filter',
  'nulls first and last',
  'groups frame',
  'simple case',
  'inlining',
  'inlining after grouping',
  'automatic index',
  'simultaneous assignment',
  'delete alias',
];
/**
 * The types that SQLite computes with as PostgreSQL does. Any other is only fetched. A numeric depends on its digits.
 */
const COMPUTES: Record<TypeKind, true | undefined> = {
  ...{ bool: true, int2: true, int4: true, int8: true, float8: true, text: true, varchar: true },
  ...{ bytea: true, date: true, time: true, timestamp: true, timestamptz: true, uuid: true },
  ...noEntryFor('float4', 'numeric', 'bpchar', 'interval', 'json', 'jsonb', 'array', 'unknown'),
};
const STORAGE: Readonly<Record<string, string>> = {
  int8: 'integer',
  float8: 'real',
  text: 'text',
  bytea: 'blob',
};

/** Whether the column's affinity has already turned every value that it can into the type that nirv reads. */
function storesAsRead({ type, nativeType = '' }: TableColumn): boolean {
  if (/int/i.test(nativeType)) return isInteger(type);
  return /char|clob|text/i.test(nativeType) && type.kind === 'text';
}

export const sqliteDialect: Dialect = {
  name: 'sqlite',
  features: new Set(FEATURES),
  noLimit: '-1',
  maxParameters: 32766,
  notDistinct: 'IS',
  identifier: quoteIdentifier,
  placeholder: () => '?',
  computes: (type) => COMPUTES[type.kind] ?? isScaledInteger(type),
  typed: (sql) => sql,
  key: (sql) => sql,
  nullsFirst: (descending) => !descending,
  scalarRendering: renderingsIn(SCALARS),
  aggregateRendering: renderingsIn(AGGREGATES),

  literal(value, type) {
    const held = toSqlite(value, type);
    if (held === null) return 'NULL';
    if (held instanceof Uint8Array) return quoteBytes(held);
    if (typeof held === 'string' && !held.includes('\0')) return quoteString(held);
    if (typeof held === 'bigint') return held < 0n ? `(${held})` : String(held);
    // SQLite's reading of long or extreme decimals is not always the nearest float.
    if (typeof held === 'number' && /^-?[\d.]{1,15}$/.test(String(held)) && !Object.is(held, -0)) {
      return `(${Number.isInteger(held) ? held.toFixed(1) : held})`;
    }
    throw new Unrenderable(`sqlite has no exact form of the constant ${held}`);
  },

  cast(sql, { operand: { type: from }, type: to, zone }) {
    if (zone !== undefined && zone !== 'UTC') return undefined;
    if (isString(from) && isString(to)) return 'length' in to && to.length !== undefined ? undefined : sql;
    if (isInteger(from) && isInteger(to)) return keepsValue(from, to) ? sql : inRange(sql, to);
    if (isScaledInteger(to) && keepsValue(from, to)) {
      const shift = to.scale - (digitsOf(from)?.scale ?? 0);
      return shift === 0 ? sql : `(${sql} * ${powerOfTen(shift)})`;
    }
    if (from.kind === 'bool' && to.kind === 'int4') return sql;
    if (isInteger(from) && to.kind === 'float8') return `(${sql} + 0.0)`;
    if (isInteger(from) && to.kind === 'text') return `(${sql} || '')`;
    return from.kind.startsWith('timestamp') && to.kind.startsWith('timestamp') ? sql : undefined;
  },

  // The result of a CASE or a function has no collation and no affinity, so it compares byte-wise.
  column(sql, { name, type, enforced, typeUnknown }, table) {
    if (enforced && STORAGE[type.kind])
      return { sql: type.kind === 'text' ? `(${sql} COLLATE BINARY)` : sql, fetchBare: true };
    const place = quoteString(`${table.name}.${name}`);
    const read = typeUnknown
      ? `nirv_untyped(${sql}, ${place})`
      : `nirv_read(${sql}, ${quoteString(typeName(type))}, ${place})`;
    const storage = STORAGE[type.kind];
    return { sql: storage ? `iif(typeof(${sql}) IN ('${storage}', 'null'), ${sql}, ${read})` : read };
  },

  prefilters: (source, operator, other) =>
    storesAsRead(source) &&
    (operator === '=' || isInteger(source.type)) &&
    ('values' in other || storesAsRead(other.column)),

  membership(sql, type, values, bind) {
    if (type.kind === 'float8') throw new Unrenderable('sqlite cannot hold every float key');
    return `(${sql} IN (${values.map((value) => bind(value, type)).join(', ')}))`;
  },
};
