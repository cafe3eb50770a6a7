/** Every aggregate and window function, as DuckDB computes it with PostgreSQL's meaning. */
import { present, SqlState } from '../../errors.js';
import { constantValue } from '../../functions/definition.js';
import { arrayOf, INT4, isFixedNumeric, NUMERIC, TEXT } from '../../types/sql-type.js';
import { compareValues } from '../../values/compare.js';
import { addNumeric, roundNumeric } from '../../values/decimal.js';
import { addIntervals } from '../../values/interval.js';
import type { Value } from '../../values/value.js';
import type { RenderedAggregate, Rendering } from '../../writer/dialect.js';
import { comparingAggregates, plainCall, render, type Renderings } from '../../writer/rendering.js';
import { raise, writeCallback } from './callbacks.js';

type Written = Rendering<RenderedAggregate>;

/**
 * An aggregate that gathers its values into a list, for JavaScript to finish. DISTINCT compares values, not their
 * text.
 */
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

/**
 * Sums numerics of variable scale. DuckDB sums the whole and fractional parts. Only values that are too long or not
 * finite go to JavaScript.
 */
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
    ? plainCall()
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

/** One value that is not finite makes the result NaN. DuckDB would fail, so it is given a finite stand-in. */
const ofFinite: Written = ({ name, sql, aggregate: write }) => {
  const result = write(
    name,
    sql.map((each) => `CASE WHEN NOT isfinite(${each}) THEN 1.5e99 ELSE ${each} END`),
  );
  const spoilt = write('bool_or', [`NOT isfinite(${sql.map((each) => `${each} * 0`).join(' + ')})`]);
  return `CASE WHEN ${spoilt} THEN ${result} + CAST('NaN' AS DOUBLE) ELSE ${result} END`;
};

export const AGGREGATES: Renderings<RenderedAggregate> = {
  ...comparingAggregates(),
  'sum bool_and bool_or bit_and bit_or bit_xor any_value': plainCall(),
  'sum(numeric)': sumNumeric,
  'sum(interval)': sumInterval,
  string_agg: ({ sql: [value = '', separator = ''], args, call, aggregate }) => {
    if (typeof constantValue(args[1]) === 'string') return aggregate('string_agg', [value, separator]);
    if (call.distinct) return undefined;
    // Each value is prefixed with its own separator, and the first separator is cut off the result.
    const lead = `CASE WHEN ${value} IS NOT NULL THEN COALESCE(${separator}, '') END`;
    return `substr(${aggregate('string_agg', [`${lead} || ${value}`, `''`])}, length(${aggregate('any_value', [lead])}) + 1)`;
  },
  array_agg: (call) =>
    render(call.call.distinct ? gathered('array_agg', (values) => values) : plainCall('list'), call),
  'var_pop var_samp stddev_pop stddev_samp covar_pop covar_samp': ofFinite,
  'row_number rank dense_rank percent_rank cume_dist ntile first_value last_value': plainCall(),
  'lag lead(element)': plainCall(),
  // DuckDB gives a value even when the offset is NULL.
  'lag lead': ({ name, sql, aggregate }) =>
    `CASE WHEN ${sql[1] ?? ''} IS NOT NULL THEN ${aggregate(name, sql)} END`,
  nth_value: ({ sql, aggregate }) =>
    `CASE WHEN ${sql[1] ?? ''} <= 0 THEN ${raise(SqlState.invalidArgumentForNthValue, 'argument of nth_value must be greater than zero')} ELSE ${aggregate('nth_value', sql)} END`,
};
