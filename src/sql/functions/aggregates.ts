/** Aggregates. A few are real, and the rest are macros over them, so that each can be computed in parts. */
import { derivedNumeric, digitsOf } from '../types/casts.js';
import { present } from '../errors.js';
import type { Expression } from '../plan/expression.js';
import {
  arrayOf,
  baseType,
  isFixedNumeric,
  isInteger,
  isString,
  NUMERIC,
  INT4,
  TEXT,
  type SqlType,
} from '../types/sql-type.js';
import { compareValues } from '../values/compare.js';
import { addNumeric, roundNumeric } from '../values/decimal.js';
import { addIntervals } from '../values/interval.js';
import type { Value } from '../values/value.js';
import { writeCallback } from '../dialects/duckdb/callbacks.js';
import { isScaledInteger } from '../dialects/sqlite/values.js';
import { INTEGER_KINDS } from './arithmetic.js';
import {
  aggregate,
  alike,
  constantValue,
  macro,
  render,
  withAliases,
  type Definition,
  type RenderedAggregate,
  type Rendering,
} from './definition.js';

type Written = Rendering<RenderedAggregate>;

/** The same call under this name. */
export function named(name: string): Written {
  return ({ sql, aggregate }) => aggregate(name, sql);
}

/** The argument's type, less the modifiers that PostgreSQL would not report. */
export function valueType([arg]: readonly Expression[]): SqlType {
  const { type } = present(arg, 'an argument');
  if (isFixedNumeric(type)) return { ...type, derived: true };
  return type.kind === 'array'
    ? arrayOf(valueType([{ kind: 'constant', type: type.element, value: null }]))
    : baseType(type);
}

/** In DuckDB, gathers the values and hands them to JavaScript. Repeats are told apart by meaning, not by text. */
function gathered(name: string, finish: (values: readonly Value[]) => Value): Written {
  return ({ sql, args: [arg], type, call, aggregate }) => {
    const element = present(arg).type;
    const evaluate = ([list]: readonly Value[]): Value => {
      if (!Array.isArray(list)) return null;
      const values = list as readonly Value[];
      if (!call.distinct) return finish(values);
      const sorted = call.order.length > 0 ? values : values.toSorted((a, b) => compareValues(a, b, element));
      return finish(
        sorted.filter(
          (each, index) => index === 0 || compareValues(each, sorted[index - 1] ?? null, element) !== 0,
        ),
      );
    };
    const key = `${name} ${call.distinct} ${call.order.length > 0}`;
    return writeCallback(key, { args: [arrayOf(element)], result: type, evaluate }, [
      aggregate('list', sql, { distinct: false }),
    ]);
  };
}

function total<T extends Value>(add: (a: T, b: T) => T): (values: readonly Value[]) => Value {
  return (values) =>
    (values as readonly (T | null)[]).reduce(
      (sum, each) => (sum === null || each === null ? (sum ?? each) : add(sum, each)),
      null,
    );
}

/** Whole and fractional parts are summed natively. Only values too long for that, or not finite, reach JavaScript. */
const sumVariable: Written = ({ sql: [value = ''], aggregate }) => {
  const fits = String.raw`regexp_full_match(${value}, '-?\d{1,27}(\.\d{1,27})?')`;
  const fraction = `split_part(${value}, '.', 2)`;
  const signed = `CASE WHEN starts_with(${value}, '-') THEN '-0.' ELSE '0.' END || ${fraction}`;
  const parts = [
    aggregate('sum', [`CASE WHEN ${fits} THEN CAST(split_part(${value}, '.', 1) AS HUGEINT) END`]),
    aggregate('sum', [`CASE WHEN ${fits} THEN CAST(${signed} AS DECIMAL(38,27)) END`]),
    aggregate('string_agg', [`CASE WHEN NOT ${fits} THEN ${value} END`, `','`]),
    aggregate('max', [`length(${fraction})`]),
  ];
  const evaluate = ([wholes = null, fractions = null, others, scale]: readonly Value[]): Value => {
    const sum = total(addNumeric)([
      wholes,
      fractions,
      ...(typeof others === 'string' ? others.split(',') : []),
    ]);
    return sum === null ? null : roundNumeric(sum as string, scale as number);
  };
  return writeCallback('sum of parts', { args: [TEXT, TEXT, TEXT, INT4], result: NUMERIC, evaluate }, parts);
};

const sumNumeric: Written = (call) => {
  const rendering = isFixedNumeric(call.type)
    ? named('sum')
    : call.call.distinct || isFixedNumeric(present(call.args[0]).type)
      ? gathered('sum', total(addNumeric))
      : sumVariable;
  return render(rendering, call);
};

const sumInterval: Written = (rendered) => {
  const {
    sql: [value = ''],
    aggregate,
    call,
  } = rendered;
  if (call.distinct) return render(gathered('sum', total(addIntervals)), rendered);
  const micros = `hour(${value}) * 3600000000 + minute(${value}) * 60000000 + microsecond(${value})`;
  const part = (unit: string, sql: string, type: string): string =>
    `to_${unit}(CAST(${aggregate('sum', [sql])} AS ${type}))`;
  return `(${part('months', `year(${value}) * 12 + month(${value})`, 'INTEGER')} + ${part('days', `day(${value})`, 'INTEGER')} + ${part('microseconds', micros, 'BIGINT')})`;
};

/** SQLite's own sum fails past 64 bits. */
const sumInSqlite: Written = ({ sql: [value = ''], args: [arg], call, aggregate }) => {
  const type = present(arg).type;
  return !call.distinct && (isInteger(type) || isScaledInteger(type))
    ? aggregate('nirv_sum', [value, String(digitsOf(type)?.scale)])
    : undefined;
};

function sumType([arg]: readonly Expression[]): SqlType {
  const digits = arg && digitsOf(arg.type);
  return digits && (digits.scale <= 12 || digits.whole + digits.scale <= 28)
    ? derivedNumeric(38 - digits.scale, digits.scale)
    : NUMERIC;
}

function extreme(name: 'min' | 'max'): Definition[] {
  const plain: Written = ({ sql: [value = ''], type, dialect, aggregate }) => {
    if (dialect.extremeText && isString(type))
      return dialect.extremeText(value, (sql) => aggregate(name, [sql]));
    const key = dialect.key(value, type, 'order');
    if (key === value) return aggregate(name, [value]);
    return dialect.standInKeys
      ? aggregate(`arg_${name}`, [value, key], { distinct: false })
      : dialect.typed(aggregate(name, [key]), type, true);
  };
  const kinds = [
    ...INTEGER_KINDS,
    'float4',
    'float8',
    'numeric',
    'text',
    'bpchar',
    'date',
    'time',
    'timestamp',
    'timestamptz',
    'interval',
    'array',
  ] as const;
  return kinds.map((kind) =>
    aggregate(name, [kind], valueType, alike(plain, 'duckdb', 'postgres', 'mysql', 'sqlite')),
  );
}

const countValues: Written = ({ sql: [value = ''], args: [arg], call, dialect, aggregate }) =>
  aggregate('count', [
    call.distinct && arg ? dialect.key(value, arg.type, dialect.name === 'mysql' ? 'sort' : 'group') : value,
  ]);

const EVERYWHERE = ['duckdb', 'postgres', 'mysql', 'sqlite'] as const;
const PLAIN = { aggregates: 'plain' } as const;

const BASIC: readonly Definition[] = [
  aggregate(
    'count',
    [],
    'int8',
    alike<RenderedAggregate>(({ aggregate }) => aggregate('count', ['*']), ...EVERYWHERE),
  ),
  aggregate('count', ['any'], 'int8', alike(countValues, ...EVERYWHERE)),
  ...(['int2', 'int4'] as const).map((kind) =>
    aggregate('sum', [kind], 'int8', {
      ...alike(named('sum'), 'duckdb', 'sqlite'),
      mysql: ({ sql, aggregate }) => `CAST(${aggregate('sum', sql)} AS SIGNED)`,
    }),
  ),
  aggregate('sum', ['int8'], sumType, { ...alike(named('sum'), 'duckdb', 'mysql'), sqlite: sumInSqlite }),
  aggregate('sum', ['numeric'], sumType, { duckdb: sumNumeric, mysql: named('sum'), sqlite: sumInSqlite }),
  aggregate('sum', ['float4'], 'float4', { duckdb: named('sum') }),
  aggregate('sum', ['float8'], 'float8', alike(named('sum'), 'duckdb', 'mysql', 'sqlite')),
  aggregate('sum', ['interval'], 'interval', { duckdb: sumInterval }),
  ...extreme('min'),
  ...extreme('max'),
  aggregate('bool_and', ['bool'], 'bool', {
    duckdb: named('bool_and'),
    ...alike(named('min'), 'mysql', 'sqlite'),
  }),
  aggregate('bool_or', ['bool'], 'bool', {
    duckdb: named('bool_or'),
    ...alike(named('max'), 'mysql', 'sqlite'),
  }),
  ...['bit_and', 'bit_or', 'bit_xor'].flatMap((name) =>
    INTEGER_KINDS.map((kind) => aggregate(name, [kind], kind, { duckdb: named(name) })),
  ),
  aggregate('any_value', ['element'], valueType, {
    duckdb: named('any_value'),
    postgres: null,
    ordered: true,
  }),
  aggregate('string_agg', ['text', 'text'], 'text', {
    ordered: true,
    duckdb: ({ sql: [value = '', separator = ''], args, call, aggregate }) => {
      if (typeof constantValue(args[1]) === 'string') return aggregate('string_agg', [value, separator]);
      if (call.distinct) return undefined;
      // Each value brings its own separator, and the first is cut off.
      const lead = `CASE WHEN ${value} IS NOT NULL THEN COALESCE(${separator}, '') END`;
      return `substr(${aggregate('string_agg', [`${lead} || ${value}`, `''`])}, length(${aggregate('any_value', [lead])}) + 1)`;
    },
  }),
  aggregate('array_agg', ['nonarray'], (args) => arrayOf(valueType(args)), {
    ordered: true,
    duckdb: (call) =>
      render(call.call.distinct ? gathered('array_agg', (values) => values) : named('list'), call),
  }),
  aggregate('grouping', ['...any'], 'int4', {}),
  ...[...INTEGER_KINDS, 'numeric' as const].map((kind) =>
    macro('avg', [kind], 'sum($1)::numeric / count($1)', PLAIN),
  ),
  macro('avg', ['float4'], 'avg($1::float8)', PLAIN),
  macro('avg', ['float8'], 'sum($1) / count($1)', PLAIN),
  macro('avg', ['interval'], 'sum($1) / count($1)', PLAIN),
];

export const AGGREGATES = withAliases(BASIC, { every: 'bool_and' });
