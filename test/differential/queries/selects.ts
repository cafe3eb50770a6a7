/** Random queries that have one right answer. A query is `{ node, columns: [{ name, family }] }`. */
import { aggregateCall, DIRECTIONS, windowCall } from './aggregates.js';
import { COMPARISONS, Expressions } from './expressions.js';
import { comparableWith, mixed } from './families.js';
import { fromClause } from './joins.js';
import { list, ofFamily, optional, print, sql } from './syntax.js';
import { ZONES } from './views.js';

const SET_OPERATORS = [
  'union all',
  'union all',
  'union all',
  'union',
  'union',
  'intersect',
  'except',
  'intersect all',
  'except all',
];

/** The names that a query gives, after any shrinking. Its select list is always down its first children. */
function outputNames(node) {
  if (typeof node !== 'object') return [];
  return node.isSelectList ? node.children.map(({ name }) => name) : outputNames(node.children[0]);
}

class Selects {
  ctes = [];
  depth = 0;
  names = 0;
  /** Whether SQL leaves open which of 1.0 and 1.00 the answer shows. */
  looseScale = false;

  constructor(random, { tables, values }) {
    this.random = random;
    this.tables = tables;
    this.tablesLeft = random.pick([2, 3, 3, 4, 4, 5, 6]);
    this.expressions = new Expressions(random, values, this);
  }

  name(prefix) {
    return prefix + ++this.names;
  }

  mayNest({ sealed }) {
    return !sealed && this.depth < 2 && this.tablesLeft > 0;
  }

  nested(make) {
    this.depth++;
    const made = make();
    this.depth--;
    return made;
  }

  /** Marks a value of which only one among equals is kept, or whose ties decide an order. */
  compared(value) {
    this.looseScale ||= value.family === 'numeric';
    return value;
  }

  /** FROM and WHERE. */
  rows({ outer = [], correlated = false }) {
    const { random, expressions } = this;
    const wanted = random.pick(this.depth === 0 ? [1, 1, 2, 2, 2, 2, 3, 3, 4, 5] : [1, 1, 1, 2, 2]);
    const from = fromClause(this, Math.max(1, Math.min(wanted, this.tablesLeft)), outer);
    const scope = { columns: from.columns, outer };
    const operator = random.chance(0.8) ? '=' : random.pick(COMPARISONS);
    const correlation = correlated && expressions.link(outer, from.columns, operator);
    const filters = random.several(0, this.depth === 0 ? 2 : 1, () =>
      expressions.predicate(scope, random.between(0, 2)),
    );
    const conditions = [...from.conditions, ...(correlation ? [correlation] : []), ...filters];
    const where = conditions.length > 0 ? optional(sql` where ${list(conditions, ' and ')}`) : '';
    return { scope, identity: from.identity, clauses: sql` from ${from.node}${where}` };
  }

  select(values, clauses, modifier = '') {
    const items = values.map((value) => {
      const name = this.name('c');
      return { ...sql`${value} as ${name}`, name };
    });
    const node = {
      children: [{ ...list(items), isSelectList: true }, clauses, modifier],
      render: ([outputs, rest, first]) => `select ${first}${outputs}${rest}`,
    };
    const columns = values.map(({ family }, at) => ({ name: items[at].name, family }));
    return { node: ofFamily('query', node), columns };
  }

  values(scope, families) {
    const { random, expressions } = this;
    if (families) return families.map((family) => expressions.of(family, scope, random.pick([0, 0, 1])));
    return random.several(2, 4, () =>
      random.chance(this.depth > 0 ? 0.15 : 0) ? expressions.nullable(scope) : expressions.any(scope, 2),
    );
  }

  plain(options) {
    const { random } = this;
    const { scope, identity, clauses } = this.rows(options);
    const values = this.values(scope, options.families);
    if (!options.families && random.chance(0.17)) {
      values.push(windowCall(this, scope, identity));
      // Two numberings of identical rows could pair up either way, so a second call treats peers alike.
      if (random.chance(0.3)) values.push(windowCall(this, scope));
    }
    if (random.chance(0.88)) return { ...this.select(values, clauses), hiddenKeys: scope.columns };
    return this.select(
      values.map((value) => this.compared(value)),
      clauses,
      optional('distinct '),
    );
  }

  /** A query for the side of an outer join that is padded with NULLs. With outer columns, it may have no table. */
  padded({ outer, correlated }) {
    const { random, expressions } = this;
    const { scope, clauses } =
      outer.length > 0 && random.chance(0.25)
        ? { scope: { columns: [], outer }, clauses: '' }
        : this.rows({ outer, correlated });
    return this.select(
      random.several(2, 4, () => expressions.nullable(scope)),
      clauses,
    );
  }

  grouped(options) {
    const { random, expressions } = this;
    const { scope, clauses } = this.rows(options);
    const inSets = random.chance(0.15);
    const [first, ...others] = random.shuffle(scope.columns);
    // PostgreSQL 17 sorts the rows of grouping sets wrongly when it knows two of their keys to be equal.
    const apart = others.filter(({ family }) => !comparableWith(first.family).includes(family));
    const chosen = inSets
      ? [first, ...apart.slice(0, 1)]
      : [first, ...others].slice(0, random.pick([0, 1, 1, 1, 2]));
    const keys = chosen.map((column) => {
      const computed = expressions.of(column.family, { ...scope, outer: [], sealed: true }, 1);
      return this.compared(
        !inSets && random.chance(0.25) && /t\d+\./.test(print(computed)) ? computed : column,
      );
    });
    const aggregates = random.several(1, 3, () => aggregateCall(this, scope));
    const groups = { columns: [...keys, ...aggregates], outer: [], sealed: true, grouped: true };
    const sets = () =>
      random.pick([
        sql`rollup (${list(keys)})`,
        sql`cube (${list(keys)})`,
        sql`grouping sets (${list([...keys, '()'])})`,
      ]);
    const groupBy = keys.length > 0 ? sql` group by ${inSets ? sets() : list(keys)}` : '';
    const having = random.chance(0.25) ? optional(sql` having ${expressions.predicate(groups, 1)}`) : '';
    const extras = random.choose(
      [8, () => []],
      [2, () => [expressions.of(random.pick(aggregates).family, groups, 1)]],
      [1, () => [windowCall(this, groups)]],
      [inSets && 8, () => [ofFamily('small', sql`grouping(${list(keys)})`)]],
    );
    const values = options.families
      ? options.families.map(
          (family) => keys.find((key) => key.family === family) ?? aggregateCall(this, scope, { family }),
        )
      : [...keys.filter(() => random.chance(0.9)), ...aggregates, ...extras];
    const { node, columns } = this.select(values, sql`${clauses}${groupBy}${having}`);
    // The same goes for a key that it knows to be constant, unless OFFSET keeps the grouping apart.
    return {
      node: inSets
        ? ofFamily('query', sql`select * from (${{ ...node, family: undefined }} offset 0) g`)
        : node,
      columns,
    };
  }

  setOperation(options) {
    const { random } = this;
    const left = this.nested(() => this.query(options));
    const columns = left.columns.map(({ name, family }) => this.compared({ name, family: mixed(family) }));
    const families = columns.map(({ family }) => family);
    const arms = random.several(1, random.pick([1, 1, 2]), () =>
      this.nested(() => this.query({ ...options, families })),
    );
    const node = arms.reduce(
      (before, arm) => ofFamily('query', sql`(${before}) ${random.pick(SET_OPERATORS)} (${arm.node})`),
      left.node,
    );
    return { node, columns };
  }

  /** Sorts by every output, so that rows that tie are identical. `first` names the leading one. */
  sorted({ node, columns, hiddenKeys }, limit, first) {
    const { random } = this;
    const keys = random
      .shuffle(columns)
      .sort((a, b) => (b.name === first) - (a.name === first))
      .map((column) => [this.compared(column).name, random.pick(DIRECTIONS)]);
    const hidden =
      hiddenKeys && random.chance(0.3)
        ? optional(sql`${random.pick(hiddenKeys)}${random.pick(DIRECTIONS)}, `)
        : '';
    const render = ([body, leading, rest], [child]) => {
      const names = outputNames(child);
      const unforeseen = names.filter((name) => !keys.some(([key]) => key === name));
      const terms = keys.filter(([name]) => names.includes(name)).map((key) => key.join(''));
      return `${body} order by ${leading}${[...terms, ...unforeseen].join(', ')}${rest}`;
    };
    return { node: { children: [node, hidden, limit], render, family: 'query', ordered: true }, columns };
  }

  limit() {
    const { pick, chance, between } = this.random;
    const offset = chance(0.35) ? optional(` offset ${between(1, 3)}`) : '';
    return optional(sql` limit ${pick([1, 1, 2, 3, 3, 5, 5, 10, 10, 0])}${offset}`);
  }

  distinctOn(options) {
    const { scope, clauses } = this.rows(options);
    const values = this.values(scope, options.families);
    const first = `c${this.names + 1}`;
    const { node, columns } = this.select(values, clauses, `distinct on (${first}) `);
    // Without its ORDER BY it has many answers, so it must not stand as a query of its own.
    const body = { node: { ...node, family: undefined }, columns };
    return this.sorted(body, this.random.chance(0.3) ? this.limit() : '', first);
  }

  /** `options` has `families` for the outputs, the `outer` columns in sight, and whether to be `correlated`. */
  query(options, withClause = (query) => query) {
    const { random } = this;
    const body = random.choose(
      [12, () => this.plain(options)],
      [7, () => this.grouped(options)],
      [this.mayNest({}) && 2, () => this.setOperation(options)],
      [1, () => this.distinctOn(options)],
    );
    const query = withClause(body);
    if (body.node.ordered) return query;
    return random.choose(
      [7, () => query],
      [2.5, () => this.sorted(query, this.limit())],
      [this.depth === 0 && 1, () => this.sorted(query, '')],
    );
  }

  subqueryOptions(scope, chance) {
    const correlated = this.random.chance(chance);
    return { outer: correlated ? [...scope.columns, ...scope.outer] : [], correlated };
  }

  scalar(family, scope) {
    const options = { ...this.subqueryOptions(scope, 0.65), families: [family] };
    const { node } = this.nested(() => {
      if (this.random.chance(0.3)) return this.sorted(this.plain(options), ' limit 1');
      const { scope: inner, clauses } = this.rows(options);
      return this.select([aggregateCall(this, inner, { family })], clauses);
    });
    return sql`(${node})`;
  }

  /** IN, EXISTS, ANY or ALL, or a comparison with a scalar subquery. */
  test(value, scope) {
    const { pick, choose } = this.random;
    const family = this.expressions.counterpart(value.family);
    const rows = (families, chance) =>
      this.nested(() => this.query({ ...this.subqueryOptions(scope, chance), families })).node;
    const not = pick(['', '', 'not ']);
    const second = this.expressions.column(scope);
    return choose(
      [5, () => sql`${value} ${not}in (${rows([family], 0.25)})`],
      [0.5, () => sql`(${value}, ${second}) ${not}in (${rows([family, second.family], 0.1)})`],
      [4, () => sql`${not}exists (${rows(['small'], 0.9)})`],
      [2, () => sql`${value} ${pick(COMPARISONS)} ${pick(['any', 'all'])} (${rows([family], 0.3)})`],
      [2, () => sql`${value} ${pick(COMPARISONS)} ${this.scalar(family, scope)}`],
    );
  }

  statement() {
    const { random } = this;
    if (random.chance(0.85)) return this.query({});
    const definitions = random.several(1, random.pick([1, 1, 2]), () => {
      const { node, columns } = this.nested(() => this.query({}));
      const name = this.name('w');
      this.ctes.push({ name, columns, uses: 0 });
      this.tablesLeft++;
      return sql`${name} as ${random.pick(['', '', '', 'materialized ', 'not materialized '])}(${node})`;
    });
    return this.query({}, (query) => {
      const node = {
        children: [query.node, list(definitions)],
        render: ([body, ctes]) => `with ${ctes} ${body}`,
      };
      return { ...query, node: { ...node, family: 'query', ordered: query.node.ordered } };
    });
  }
}

export function drawQuery(random, world) {
  const selects = new Selects(random, world);
  const { node } = selects.statement();
  return { node, looseScale: selects.looseScale, zone: random.chance(0.3) ? random.pick(ZONES) : 'UTC' };
}
