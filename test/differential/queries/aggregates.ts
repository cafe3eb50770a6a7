/** Random aggregate and window calls whose result does not depend on the order in which rows arrive. */
import { mixed } from './families.js';
import { list, ofFamily, optional, sql } from './syntax.js';

export const DIRECTIONS = ['', '', ' desc', ' desc', ' nulls first', ' desc nulls last'];

const RANGE_FRAMES = ['', '', ' range between current row and unbounded following', ' groups 1 preceding'];
const ROW_FRAMES = [
  ' rows unbounded preceding',
  ' rows between 1 preceding and 1 following',
  ' rows between 2 preceding and 1 preceding',
  ' rows between unbounded preceding and unbounded following',
];

/** `family` is the result's. Without it, any will do. */
export function aggregateCall(selects, { columns, grouped }, { family, windowed = false } = {}) {
  const { random, expressions } = selects;
  // An aggregate of outer columns alone would belong to the outer query.
  const scope = { columns, outer: [], sealed: true };
  const value = family ? expressions.of(family, scope, 1) : expressions.any(scope, 1);
  const is = (...families) => families.includes(value.family);
  const gives = (result) => !family || family === result;
  const distinct = !windowed && random.chance(0.25) ? 'distinct ' : '';
  const sum = { small: 'fixed', int: 'fixed', fixed: 'fixed', numeric: 'numeric', float: 'float' }[
    value.family
  ];
  const extremes = is('bool') ? ['bool_and', 'bool_or'] : ['min', 'max'];
  const [result, call] = random.choose(
    [gives('small') && 2, () => ['small', 'count(*)']],
    [gives('small') && 2, () => ['small', sql`count(${distinct}${value})`]],
    [3, () => [value.family, sql`${random.pick(extremes)}(${selects.compared(value)})`]],
    [
      Boolean(sum) && gives(sum) && 5,
      () => [sum, sql`sum(${distinct}${distinct ? selects.compared(value) : value})`],
    ],
    [is('small', 'int', 'fixed') && gives('numeric') && 2, () => ['numeric', sql`avg(${distinct}${value})`]],
    [is('text') && !windowed && 0.7, () => ['text', orderedConcatenation(distinct, value)]],
  );
  // FILTER may hold no aggregate, even in a window.
  const filter =
    !grouped && random.chance(0.18) ? optional(sql` filter (where ${expressions.predicate(scope, 0)})`) : '';
  return ofFamily(result, sql`${call}${filter}`);
}

/** The argument is one child, so that shrinking cannot part it from its ORDER BY. */
function orderedConcatenation(distinct, value) {
  return {
    children: [value],
    render: ([text]) => `string_agg(${distinct}(${text})::text, '|' order by (${text})::text)`,
  };
}

/** `identity` orders the rows totally. Without it, only calls that treat peers alike are made. */
export function windowCall(selects, scope, identity) {
  const { random } = selects;
  const column = () => random.pick(scope.columns);
  const key = (each) => sql`${selects.compared(each)}${random.pick(DIRECTIONS)}`;
  const partition = random.chance(0.65)
    ? optional(sql`partition by ${list(random.several(1, 2, column))} `)
    : '';
  const order = sql`order by ${list(random.several(1, 2, () => key(column())))}`;
  const total = () => identity.map(key).reduce((keys, each) => sql`${keys}, ${each}`, order);
  const over = (family, call, rest) => ofFamily(family, sql`${call} over (${partition}${rest})`);
  const aggregate = (rest) => {
    const { family, ...call } = aggregateCall(selects, scope, { windowed: true });
    return over(family, call, rest);
  };
  const value = column();
  const framed = () => sql`${total()}${random.pick(ROW_FRAMES)}`;
  const ordered = identity !== undefined;
  return random.choose(
    [2, () => over('small', random.pick(['rank()', 'dense_rank()']), order)],
    [2, () => aggregate('')],
    [2, () => aggregate(sql`${order}${random.pick(RANGE_FRAMES)}`)],
    [ordered && 3, () => over('small', random.pick(['row_number()', 'row_number()', 'ntile(3)']), total())],
    [ordered && 2, () => over(mixed(value.family), sql`${random.pick(['lag', 'lead'])}(${value})`, total())],
    [
      ordered && 1,
      () => over(value.family, sql`${random.pick(['first_value', 'last_value'])}(${value})`, framed()),
    ],
    [ordered && 2, () => aggregate(framed())],
  );
}
