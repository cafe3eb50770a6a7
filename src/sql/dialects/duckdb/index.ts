/** DuckDB, which runs the remainder. Every expression written has exactly its `duckdbType`. */
import { present } from '../../errors.js';
import { evaluator } from '../../plan/evaluate.js';
import type { ExpressionOf, Plan } from '../../plan/nodes.js';
import { jsonbKey } from '../../types/kinds/json.js';
import { isFixedNumeric, isFloat, JSONB, TEXT, type SqlType } from '../../types/sql-type.js';
import { isFiniteDate, isFiniteTimestamp } from '../../values/calendar.js';
import { intervalSpan } from '../../values/interval.js';
import { formatValue } from '../../values/text.js';
import type { Interval, Value } from '../../values/value.js';
import { bare } from '../../writer/context.js';
import {
  Unrenderable,
  type Dialect,
  type Feature,
  type KeyPurpose,
  type Supplied,
} from '../../writer/dialect.js';
import { quoteIdentifier, quoteString } from '../../writer/quote.js';
import { renderingsIn } from '../../writer/rendering.js';
import { AGGREGATES } from './aggregates.js';
import { writeCallback, writeLookup } from './callbacks.js';
import { duckdbCast } from './casts.js';
import { SCALARS } from './renderings.js';
import { duckdbType } from './types.js';
import { WORKAROUNDS } from './workarounds.js';

const FEATURES: readonly Feature[] = [
  'lateral',
  'correlated derived table',
  'full join',
  'semi join syntax',
  'hash join',
  'grouping sets',
  'aggregate filter',
  'nulls first and last',
  'groups frame',
  'range frame',
  'values list',
  'recursion',
  'arrays',
  'checked scalar subquery',
  'quantified comparison',
  'decorrelation',
];

function untypedLiteral(value: NonNullable<Value>, type: SqlType): string {
  if (type.kind === 'array')
    return `[${(value as readonly Value[]).map((item) => literal(item, type.element)).join(', ')}]`;
  if (type.kind === 'bytea') return `unhex('${Buffer.from(value as Uint8Array).toString('hex')}')`;
  if (type.kind === 'interval') {
    const { months, days, micros } = value as Interval;
    return `to_months(${months}) + to_days(${days}) + to_microseconds(${micros})`;
  }
  if (type.kind === 'date' && isFiniteDate(value as number)) return `DATE '1970-01-01' + ${value as number}`;
  if (type.kind.startsWith('timestamp')) return `make_timestamp(${value as bigint})`;
  return formatValue(value, type).split('\0').map(quoteString).join(' || chr(0) || ');
}

function literal(value: Value, type: SqlType): string {
  if (typeof value === 'boolean') return value ? 'TRUE' : 'FALSE';
  if (type.kind === 'int4' && typeof value === 'number' && value >= 0) return String(value);
  // DuckDB's optimiser fails on an infinite timestamp beside a date. It does not look into a callback.
  if (typeof value === 'bigint' && type.kind.startsWith('timestamp') && !isFiniteTimestamp(value)) {
    return writeCallback(`constant ${value}`, { args: [], result: type, evaluate: () => value }, []);
  }
  return `CAST(${value === null ? 'NULL' : untypedLiteral(value, type)} AS ${duckdbType(type)})`;
}

/**
 * DuckDB merges expressions that differ only in '1 mon' and '30 days', though they give different dates. So an
 * interval that equals an earlier one in the statement is written in a form that DuckDB cannot fold.
 */
function literalsOfStatement(): typeof literal {
  const spellings = new Map<bigint, string[]>();
  return (value, type) => {
    const sql = literal(value, type);
    if (type.kind !== 'interval' || value === null) return sql;
    const span = intervalSpan(value as Interval);
    const equals = spellings.get(span) ?? [];
    if (!equals.includes(sql)) spellings.set(span, [...equals, sql]);
    const position = present(spellings.get(span)).indexOf(sql);
    return position === 0 ? sql : `CASE WHEN random() <= ${position} THEN ${sql} END`;
  };
}

/**
 * Text that sorts as a numeric does. It is a sign class, the count of whole digits, and then the digits. A negative
 * number's digits are inverted, so that a larger magnitude sorts lower.
 */
function numericOrderKey(sql: string): string {
  const whole = `ltrim(split_part(${sql}, '.', 1), '-')`;
  const digits = `lpad(CAST(length(${whole}) AS VARCHAR), 6, '0') || ${whole} || rtrim(split_part(${sql}, '.', 2), '0')`;
  const special = `WHEN ${sql} = '-Infinity' THEN '1' WHEN ${sql} = 'Infinity' THEN '4' WHEN ${sql} = 'NaN' THEN '5'`;
  const negative = `'2' || translate(${digits}, '0123456789', '9876543210') || '~'`;
  return `CASE ${special} WHEN starts_with(${sql}, '-') THEN ${negative} ELSE '3' || ${digits} END`;
}

function key(sql: string, type: SqlType, purpose: KeyPurpose): string {
  switch (type.kind) {
    case 'numeric':
      if (isFixedNumeric(type)) return sql;
      if (purpose === 'order' || purpose === 'sort') return numericOrderKey(sql);
      return `CASE WHEN contains(${sql}, '.') THEN rtrim(rtrim(${sql}, '0'), '.') ELSE ${sql} END`;
    case 'bpchar':
      return purpose === 'group' && type.length !== undefined ? sql : `rtrim(${sql}, ' ')`;
    case 'interval':
      return `epoch_us(${sql})`;
    case 'jsonb': {
      const evaluate = ([value = null]: readonly Value[]): Value =>
        value === null ? null : jsonbKey(value as string);
      return writeCallback('key', { args: [JSONB], result: TEXT, evaluate }, [sql]);
    }
    case 'array': {
      const element = key('nirv_element', type.element, purpose);
      // When a join finds two columns equal, DuckDB keeps only one. It knows better for floats, but not for lists of
      // them, where {0} equals {-0}.
      const isPlain = element === 'nirv_element' && !(purpose === 'equality' && isFloat(type.element));
      return isPlain ? sql : `list_transform(${sql}, lambda nirv_element: ${element})`;
    }
    default:
      // DuckDB orders these as PostgreSQL does. A new type does not compile until it has a case or is listed here.
      type.kind satisfies
        | 'bool'
        | `int${2 | 4 | 8}`
        | `float${4 | 8}`
        | 'text'
        | 'varchar'
        | 'bytea'
        | 'uuid'
        | 'json'
        | 'unknown'
        | 'date'
        | `time${'' | 'stamp' | 'stamptz'}`;
      return sql;
  }
}

const [scalarRendering, aggregateRendering] = [renderingsIn(SCALARS), renderingsIn(AGGREGATES)];

/**
 * `supply` says where a scan's or a fragment's rows are. `lookupFor` gives the number under which the answers to a
 * connector's function are found.
 */
export function duckdbDialect(
  supply: (leaf: Plan) => Supplied | undefined,
  lookupFor: (call: ExpressionOf<'call'>) => number,
): Dialect {
  let shared = 0;
  return {
    name: 'duckdb',
    features: new Set(FEATURES),
    noLimit: 'ALL',
    maxParameters: 0,
    notDistinct: 'IS NOT DISTINCT FROM',
    ...WORKAROUNDS,
    standInKeys: true,
    castsResults: true,
    nullsFirst: () => false,
    scalarRendering,
    aggregateRendering,
    ordinality: (arrays) =>
      `unnest(generate_series(CAST(1 AS BIGINT), greatest(${arrays.map((sql) => `len(${sql})`).join(', ')})))`,
    identifier: quoteIdentifier,
    placeholder: (position) => `$${position}`,
    computes: () => true,
    literal: literalsOfStatement(),
    cast: duckdbCast,
    typed: (sql, type) => `CAST(${bare(sql)} AS ${duckdbType(type)})`,
    key,
    column: (sql) => ({ sql }),
    prefilters: () => false,
    supply,

    membership() {
      throw new Unrenderable('keys are not shipped to duckdb');
    },

    share(values, body) {
      const name = `nirv_shared${++shared}`;
      const fields = values.map((sql, index) => `v${index} := ${sql}`);
      const uses = values.map((_, index) => `struct_extract(${name}, 'v${index}')`);
      return `(list_transform([struct_pack(${fields.join(', ')})], lambda ${name}: ${body(uses)})[1])`;
    },

    callback(definition, sql, call) {
      const types = { args: call.args.map(({ type }) => type), result: call.type };
      if (definition.connector !== undefined) return writeLookup(lookupFor(call), types, sql);
      return writeCallback(
        `${definition.signature} in ${call.zone ?? 'UTC'}`,
        { ...types, evaluate: evaluator(call) },
        sql,
      );
    },
  };
}
