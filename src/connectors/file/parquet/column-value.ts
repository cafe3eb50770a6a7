/** Parquet's types as nirv's, with the SQL that turns a stored value into one. */
import * as types from '../../../sql/types/sql-type.js';
import { duckdbType } from '../../../sql/dialects/duckdb/types.js';
import { quoteString } from '../../../sql/writer/quote.js';
import { spelledOut } from '../inference/number-sql.js';
import { castTo, inUtc, replaceAll } from '../sql-phrases.js';
import type { StoredType } from './stored-type.js';

const SCALARS: Readonly<Record<string, types.SqlType>> = {
  BOOLEAN: types.BOOL,
  TINYINT: types.INT2,
  UTINYINT: types.INT2,
  SMALLINT: types.INT2,
  USMALLINT: types.INT4,
  INTEGER: types.INT4,
  UINTEGER: types.INT8,
  BIGINT: types.INT8,
  UBIGINT: types.numeric(20, 0),
  HUGEINT: types.NUMERIC,
  UHUGEINT: types.NUMERIC,
  FLOAT: types.FLOAT4,
  DOUBLE: types.FLOAT8,
  BLOB: types.BYTEA,
  DATE: types.DATE,
  TIME: types.TIME,
  TIME_NS: types.TIME,
  TIMESTAMP: types.TIMESTAMP,
  TIMESTAMP_S: types.TIMESTAMP,
  TIMESTAMP_MS: types.TIMESTAMP,
  TIMESTAMP_NS: types.TIMESTAMP,
  'TIMESTAMP WITH TIME ZONE': types.TIMESTAMPTZ,
  INTERVAL: types.INTERVAL,
  UUID: types.UUID,
  JSON: types.JSON_TYPE,
  VARIANT: types.JSON_TYPE,
};

export function sqlTypeOf(stored: StoredType): types.SqlType {
  if (stored.kind === 'scalar') {
    const decimal = stored.name.startsWith('DECIMAL') ? types.parseTypeName(stored.name) : undefined;
    return decimal ?? SCALARS[stored.name] ?? types.TEXT;
  }
  const isFlatList = stored.kind === 'list' && stored.element.kind === 'scalar';
  return isFlatList ? types.arrayOf(sqlTypeOf(stored.element)) : types.JSON_TYPE;
}

/** Wraps the SQL of a stored scalar, given DuckDB's name for its type, before anything else uses it. */
export type ScalarGuard = (value: string, storedType: string) => string;

/**
 * SQL that reads a stored value as `type`. It adds no needless cast, since DuckDB prunes row groups by the
 * bare column.
 */
export function columnValue(
  value: string,
  stored: StoredType,
  type: types.SqlType,
  guard: ScalarGuard,
): string {
  if (type.kind === 'json') return jsonOf(value, stored, 0, guard);
  const own = sqlTypeOf(stored);
  if (type.kind === 'text' && own.kind !== 'text')
    return castTo(columnValue(value, stored, own, guard), own, type);
  if (stored.kind === 'list' && type.kind === 'array') {
    const item = columnValue('item', stored.element, type.element, guard);
    return item === 'item' ? value : `list_transform(${value}, lambda item: ${item})`;
  }
  const name = stored.kind === 'scalar' ? stored.name : '';
  return scalarValue(guard(value, name), name, type);
}

function scalarValue(value: string, name: string, type: types.SqlType): string {
  if (name === 'TIMESTAMP WITH TIME ZONE' && type.kind === 'timestamptz') return inUtc(value);
  if (name === 'TIMESTAMP_NS') return scalarValue(roundedToMicroseconds(value), 'TIMESTAMP', type);
  if (type.kind === 'numeric' && !types.isFixedNumeric(type)) {
    const text = `CAST(${value} AS VARCHAR)`;
    // DuckDB writes a whole float as 2.0, and a NaN with its sign.
    return spelledOut(
      name === 'FLOAT' || name === 'DOUBLE' ? replaceAll(text, '\\.0$|^-(nan)', '\\1') : text,
    );
  }
  return name === duckdbType(type) ? value : `CAST(${value} AS ${duckdbType(type)})`;
}

/** `roundNanoseconds` in SQL. DuckDB's own cast cuts the digits off, and prunes no row groups either. */
function roundedToMicroseconds(value: string): string {
  const nanos = `epoch_ns(${value})`;
  const fraction = `((${nanos} % 1000000000 + 1000000000) % 1000000000)`;
  const seconds = `(${nanos} // 1000000000 - CAST(${nanos} % 1000000000 < 0 AS BIGINT))`;
  // A cast from DOUBLE takes a half to the even number.
  const micros = `${seconds} * 1000000 + CAST(${fraction} / 1e9 * 1e6 AS BIGINT)`;
  return `CASE WHEN isfinite(${value}) THEN make_timestamp(${micros}) ELSE CAST(${value} AS TIMESTAMP) END`;
}

/** As PostgreSQL's `to_json` writes it. DuckDB's own drops a decimal's zeros, and writes NaN bare. */
function jsonOf(value: string, stored: StoredType, depth: number, guard: ScalarGuard): string {
  const item = `item${depth}`;
  const inner = (part: string, type: StoredType): string =>
    `coalesce(${jsonOf(part, type, depth + 1, guard)}, 'null')`;
  const joined = (list: string, each: string): string =>
    `coalesce(array_to_string(list_transform(${list}, lambda ${item}: ${each}), ','), '')`;
  const enclosed = (open: string, body: string, close: string): string =>
    `CASE WHEN ${value} IS NOT NULL THEN concat('${open}', ${body}, '${close}') END`;
  switch (stored.kind) {
    case 'scalar':
      return scalarJson(guard(value, stored.name), stored);
    case 'list':
      return enclosed('[', joined(value, inner(item, stored.element)), ']');
    case 'map': {
      const entry = `${jsonString(`CAST(${item}.key AS VARCHAR)`)} || ':' || ${inner(`${item}.value`, stored.value)}`;
      return enclosed('{', joined(`map_entries(${value})`, entry), '}');
    }
    case 'struct': {
      const members = stored.fields.map(([name, type], index) => {
        const key = quoteString(`${index === 0 ? '' : ','}${JSON.stringify(name)}:`);
        return `${key}, ${inner(`struct_extract_at(${value}, ${index + 1})`, type)}`;
      });
      return enclosed('{', members.join(', '), '}');
    }
  }
}

function scalarJson(value: string, stored: StoredType & { kind: 'scalar' }): string {
  const type = sqlTypeOf(stored);
  const text = `CAST(${value} AS VARCHAR)`;
  if (stored.name === 'VARIANT') return `CAST(CAST(${value} AS JSON) AS VARCHAR)`;
  if (types.isFloat(type)) {
    const infinite = `CASE WHEN isnan(${value}) THEN '"NaN"' WHEN ${value} > 0 THEN '"Infinity"' WHEN ${value} < 0 THEN '"-Infinity"' END`;
    return `CASE WHEN isfinite(${value}) THEN ${text} ELSE ${infinite} END`;
  }
  // DuckDB leaves out the zero before the point where the type has no digit there.
  if (type.kind === 'numeric') return `regexp_replace(${text}, '^(-?)\\.', '\\10.')`;
  if (types.isInteger(type) || type.kind === 'bool' || type.kind === 'json') return text;
  if (type.kind === 'bytea') return jsonString(`'\\x' || lower(hex(${value}))`);
  if (type.kind !== 'timestamp' && type.kind !== 'timestamptz') return jsonString(text);
  return jsonString(`regexp_replace(regexp_replace(${text}, ' (\\d)', 'T\\1'), '\\+00$', '+00:00')`);
}

function jsonString(text: string): string {
  return `CAST(to_json(${text}) AS VARCHAR)`;
}
