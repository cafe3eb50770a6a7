/** Statistical and ordered-set aggregates. */
import { NirvError, SqlState } from '../errors.js';
import type { SqlType } from '../types/sql-type.js';
import { compareValues } from '../values/compare.js';
import { addIntervals, negateInterval, scaleInterval } from '../values/interval.js';
import { spreadNumeric } from '../values/numeric-math.js';
import type { Interval, Value } from '../values/value.js';
import { INTEGER_KINDS } from './arithmetic.js';
import { elementOf } from './arrays.js';
import { aggregate, macro, scalar, withAliases, type Definition } from './definition.js';

const NEVER_DISTINCT = { aggregates: 'never distinct' } as const;
const WITHIN_GROUP = { aggregates: 'within group' } as const;

/** Each statistic of two variables sees only the rows where both are known. */
function paired(name: string, body: string): Definition {
  const [y, x] = ['CASE WHEN $2 IS NOT NULL THEN $1 END', 'CASE WHEN $1 IS NOT NULL THEN $2 END'];
  return macro(
    name,
    ['float8', 'float8'],
    body.replace(/\b[xy]\b/g, (variable) => (variable === 'y' ? y : x)),
    NEVER_DISTINCT,
  );
}

const MOMENTS: readonly Definition[] = [
  scalar(
    'nirv_spread',
    ['int8', 'numeric', 'numeric', 'bool', 'bool'],
    'numeric',
    (count, sum, squares, sample, root) => spreadNumeric(count, sum, squares, sample, root),
  ),
  ...['var_pop', 'var_samp', 'stddev_pop', 'stddev_samp'].flatMap((name) => [
    aggregate(name, ['float8'], 'float8'),
    macro(name, ['float4'], `${name}($1::float8)`, { aggregates: 'plain' }),
    // The squares of bigints can pass 38 digits, so they are summed in the unbounded form.
    ...[...INTEGER_KINDS, 'numeric' as const].map((kind) =>
      macro(
        name,
        [kind],
        `nirv_spread(count($1), sum($1), sum($1::numeric${kind === 'int8' ? '(39)' : ''} * $1), ${name.endsWith('samp')}, ${name.startsWith('stddev')})`,
        NEVER_DISTINCT,
      ),
    ),
  ]),
  aggregate('covar_pop', ['float8', 'float8'], 'float8'),
  aggregate('covar_samp', ['float8', 'float8'], 'float8'),
  paired('regr_count', 'count(x)'),
  paired('regr_avgx', 'avg(x)'),
  paired('regr_avgy', 'avg(y)'),
  paired('regr_sxx', 'var_pop(x) * count(x)'),
  paired('regr_syy', 'var_pop(y) * count(x)'),
  paired('regr_sxy', 'covar_pop($1, $2) * count(x)'),
  paired('regr_slope', 'covar_pop($1, $2) / nullif(var_pop(x), 0)'),
  paired('regr_intercept', 'avg(y) - regr_slope($1, $2) * avg(x)'),
  paired('corr', 'covar_pop($1, $2) / sqrt(nullif(var_pop(x), 0) * nullif(var_pop(y), 0))'),
  paired(
    'regr_r2',
    'CASE WHEN var_pop(x) = 0 THEN NULL WHEN var_pop(y) = 0 THEN 1 ELSE corr($1, $2) ^ 2 END',
  ),
];

function checkFraction(fraction: number): number {
  if (fraction >= 0 && fraction <= 1) return fraction;
  throw new NirvError(SqlState.numericValueOutOfRange, `percentile value ${fraction} is not between 0 and 1`);
}

function discrete(sorted: readonly Value[], fraction: number | null): Value {
  return fraction === null
    ? null
    : (sorted[Math.max(0, Math.ceil(checkFraction(fraction) * sorted.length) - 1)] ?? null);
}

function continuous(sorted: readonly Value[], fraction: number | null): Value {
  if (fraction === null) return null;
  const place = checkFraction(fraction) * (sorted.length - 1);
  const [low = null, high] = [sorted[Math.floor(place)], sorted[Math.ceil(place)]];
  if (low === null || place % 1 === 0) return low;
  if (typeof low === 'number') return low + (place % 1) * ((high as number) - low);
  const gap = addIntervals(high as Interval, negateInterval(low as Interval));
  return addIntervals(
    low as Interval,
    scaleInterval(gap, (field) => field * (place % 1)),
  );
}

function mode(sorted: readonly Value[], type: SqlType): Value {
  let [best, most, start]: [Value, number, number] = [null, 0, 0];
  sorted.forEach((value, index) => {
    if (compareValues(value, sorted[start] ?? null, type) !== 0) start = index;
    if (index - start + 1 > most) [best, most] = [sorted[start] ?? null, index - start + 1];
  });
  return best;
}

const known = (values: readonly Value[]): readonly Value[] => values.filter((value) => value !== null);

/** The last parameter is the WITHIN GROUP expression. */
const ORDERED_SET: readonly Definition[] = [
  ...Object.entries({ disc: discrete, cont: continuous }).flatMap(([kind, pick]) => [
    scalar(`nirv_${kind}`, ['array', 'float8'], 'element', (sorted, fraction) =>
      pick(known(sorted), fraction),
    ),
    scalar(`nirv_${kind}`, ['array', 'float8[]'], 'array', (sorted, fractions) =>
      known(sorted).length === 0 ? null : fractions.map((each) => pick(known(sorted), each)),
    ),
    ...(kind === 'disc' ? (['element'] as const) : (['float8', 'interval'] as const)).flatMap((value) =>
      (['float8', 'float8[]'] as const).map((fraction) =>
        macro(`percentile_${kind}`, [fraction, value], `nirv_${kind}(array_agg($2), $1)`, WITHIN_GROUP),
      ),
    ),
  ]),
  scalar('nirv_mode', ['array'], 'element', (sorted, { args }) => mode(known(sorted), elementOf(args[0]))),
  macro('mode', ['element'], 'nirv_mode(array_agg($1))', WITHIN_GROUP),
];

export const STATISTICS = withAliases([...MOMENTS, ...ORDERED_SET], {
  variance: 'var_samp',
  stddev: 'stddev_samp',
});
