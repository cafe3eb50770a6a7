/** What is tested: every definition, every comparison and every cast. An entry is `{ title, definition, recipes() }`. */
import { DEFINITIONS } from '../../../src/sql/functions/table.js';
import { castsExplicitly, castsImplicitly } from '../../../src/sql/types/casts.js';
import { SCALAR_KINDS } from '../../../src/sql/types/catalog.js';
import { isString, parseTypeName } from '../../../src/sql/types/sql-type.js';
import { argument, recipesFor } from './recipes.js';
import { SPELLINGS, VALUES } from './values.js';

const OPERATORS = ['=', '<>', '<', '<=', '>', '>=', 'is distinct from', 'is not distinct from'];

/** A kind that has no values yet stands under its own name, so that its tests fail. */
const TYPES = [
  ...SCALAR_KINDS.filter((kind) => !['unknown', 'varchar', 'bpchar'].includes(kind)),
  ...['numeric(12,3)', 'numeric(30,10)', 'varchar(5)', 'char(5)', 'int4[]', 'text[]', 'numeric[]'],
];
const PAIRS = TYPES.flatMap((from) => TYPES.map((to) => [from, to]));

const between = (test, pair) => test(...pair.map(parseTypeName));
const isZoned = (pair) => pair.includes('timestamptz');

export const FUNCTIONS = DEFINITIONS.map((definition) => ({
  title: definition.signature,
  definition,
  recipes: () => recipesFor(definition),
}));

export const COMPARISONS = PAIRS.filter(
  ([left, right]) =>
    left !== 'json' && (left === right || (!left.endsWith('[]') && between(castsImplicitly, [left, right]))),
).map((pair) => ({
  title: `compare ${pair.join(' with ')}`,
  recipes: () => [
    {
      shape: 'scalar',
      args: pair.map((type) => argument(type)),
      calls: OPERATORS.map((operator) => (args) => args.join(` ${operator} `)),
      subject: 0,
      zoned: isZoned(pair),
    },
  ],
}));

/** Text that is cast to another type should mostly spell one of its values. */
function castArgument([from, to]) {
  const [source, target] = [from, to].map(parseTypeName);
  if (!isString(source) || isString(target)) return argument(from);
  const spellings = Object.entries(SPELLINGS).find(([prefix]) => to.startsWith(prefix))?.[1] ?? [];
  const texts = [...VALUES[to], ...spellings, '', 'oak'];
  return argument(
    from,
    texts.filter((text) => text.length <= (source.length ?? Infinity)),
  );
}

export const CASTS = PAIRS.filter((pair) => between(castsExplicitly, pair)).map((pair) => ({
  title: `cast ${pair.join(' to ')}`,
  // No uuid or date is as short as five characters.
  mayAlwaysFail: pair[0].endsWith('char(5)'),
  recipes: () => [
    {
      shape: 'scalar',
      args: [castArgument(pair)],
      calls: [([value]) => `${value}::${pair[1]}`],
      zoned: isZoned(pair),
    },
  ],
}));

export const IMPOSSIBLE_CASTS = PAIRS.filter((pair) => !between(castsExplicitly, pair));
