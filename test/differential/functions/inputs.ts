/** A recipe's inputs: tables of argument columns, and the expressions to run over each. */
import { seeded } from '../random.js';
import { quote } from '../storage.js';

const MOST_ROWS = 150;
const MOST_CONSTANT_CALLS = 60;
const MOST_CONSTANT_LISTS = 24;
/** Each call of a set-returning function needs a query of its own. */
const MOST_SET_CALLS = 5;

/** Every combination, or a sample in which each value appears about equally often. Each argument is also NULL. */
function combinations(args, most) {
  const pools = args.map(({ values }) => [...values, null]);
  if (pools.reduce((count, pool) => count * pool.length, 1) <= most)
    return pools.reduce(
      (lists, pool) => lists.flatMap((list) => pool.map((value) => [...list, value])),
      [[]],
    );
  const random = seeded(most);
  const columns = args.map(({ values }) =>
    Array.from({ length: Math.ceil(most / values.length) }, () => random.shuffle(values)).flat(),
  );
  return Array.from({ length: most }, (_, row) =>
    columns.map((column, at) => (row === at ? null : column[row])),
  );
}

/** Rows are `[id, n, ...arguments]`. Those of one id are one case: a single row, or a group to aggregate. */
function tableOf(args, shape) {
  const lists = combinations(args, MOST_ROWS);
  const random = seeded(lists.length);
  const groups =
    shape === 'scalar' || shape === 'set'
      ? lists.map((list) => [list])
      : [
          [args.map(() => null)],
          ...lists.slice(0, 20).map((list) => [list]),
          ...Array.from({ length: 16 }, () => random.several(2, 5, () => random.pick(lists))),
        ];
  return {
    types: args.map(({ type }) => type),
    rows: groups.flatMap((group, id) => group.map((list, n) => [String(id), String(n), ...list])),
  };
}

const constant = (value, { type }) => `(${quote(value)}::${type})`;

/** Each input is `{ title, table, expressions }`. An expression is a function of its table's columns, as SQL. */
export function inputsOf({ shape, args, calls, subject, needsConstants }) {
  const most = (count) => (shape === 'set' ? MOST_SET_CALLS : Math.ceil(count / Math.sqrt(calls.length)));
  const over = (lists, write) =>
    lists.flatMap((list) => calls.map((call) => (columns) => call(write(list, columns))));
  const inputs = [];
  if (shape === 'scalar' || shape === 'set') {
    const lists = combinations(args, most(MOST_CONSTANT_CALLS));
    inputs.push({
      title: 'constants',
      expressions: over(lists, (list) => list.map((value, at) => constant(value, args[at]))),
    });
  }
  if (!needsConstants) inputs.push({ title: 'columns', table: tableOf(args, shape), expressions: calls });
  if (args.length > 1 || needsConstants) {
    const others = args.filter((_, at) => at !== subject);
    const isMeant = shape === 'scalar' || shape === 'set' || needsConstants;
    const lists = combinations(others, isMeant ? most(MOST_CONSTANT_LISTS) : 8);
    const write = (list, columns) =>
      list.map((value, at) => constant(value, others[at])).toSpliced(subject ?? 0, 0, ...columns);
    const table = tableOf(
      args.filter((_, at) => at === subject),
      shape,
    );
    inputs.push({ title: 'column and constants', table, expressions: over(lists, write) });
  }
  return inputs;
}

/** One query for some expressions and cases. It gives `id`, `n`, then a column for each expression. */
export function queryFor(shape, expressions, table, ids) {
  const outputs = expressions.map((expression, at) => `${expression} as e${at}`).join(', ');
  const from = table ? ` from ${table}` : '';
  const where = table ? ` where id in (${ids})` : '';
  const id = table ? 'id' : '0 as id';
  return {
    scalar: `select ${id}, 0 as n, ${outputs}${from}${where}`,
    set: `select ${id}, 0 as n, s.*${table ? `${from},` : ' from'} ${expressions[0]} with ordinality s${where}`,
    aggregate: `select id, 0 as n, ${outputs}${from}${where} group by id`,
    rollup: `select id, n, ${outputs}${from}${where} group by id, rollup (n)`,
    window: `select id, n, ${outputs}${from}${where}`,
  }[shape];
}
