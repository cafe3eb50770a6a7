/** Random FROM clauses. A relation is `{ node, columns, identity }`, and `{a}` in its text stands for table a. */
import { COMPARISONS } from './expressions.js';
import { list, ofFamily, sql } from './syntax.js';

const JOINS = [
  'join',
  'join',
  'join',
  'join',
  'left join',
  'left join',
  'left join',
  'right join',
  'full join',
];

function aliased(selects, source, { columns, identity = columns.map(({ name }) => name) }) {
  const alias = selects.name('t');
  const references = columns.map(({ name, family }) => ({ ...ofFamily(family, `${alias}.${name}`), name }));
  return {
    node: ofFamily('from', sql`${source} ${alias}`),
    columns: references,
    identity: references.filter(({ name }) => identity.includes(name)),
  };
}

/** Under an outer join, a subquery often gives values that are never NULL by themselves. */
function subquery(selects, options, mayBePadded) {
  const isPadded = mayBePadded && selects.random.chance(0.5);
  return selects.nested(() => (isPadded ? selects.padded(options) : selects.query(options)));
}

/** `siblings` are the columns of the items before it in a FROM list, which a LATERAL subquery may read. */
function relation(selects, outer, { siblings = [], isJoined = false } = {}) {
  const { random, tables, ctes } = selects;
  const stored = () => {
    const table = random.pick(tables);
    selects.tablesLeft--;
    return {
      ...aliased(selects, `{${table.label}}`, {
        ...table,
        columns: [...table.columns, ...(table.added ?? [])],
      }),
      isStored: true,
    };
  };
  const derived = () => {
    const query = subquery(selects, { outer: [...siblings, ...outer] }, isJoined);
    return aliased(selects, sql`${siblings.length > 0 ? 'lateral ' : ''}(${query.node})`, query);
  };
  const named = () => {
    const cte = random.pick(ctes);
    selects.tablesLeft--;
    cte.uses++;
    return aliased(selects, cte.name, cte);
  };
  return random.choose(
    [8, stored],
    [selects.mayNest({}) && (siblings.length > 0 ? 12 : isJoined && outer.length > 0 ? 6 : 2.5), derived],
    [ctes.length > 0 && (ctes.some(({ uses }) => uses === 0) ? 30 : 5), named],
  );
}

function combined(left, right, node) {
  return {
    node: ofFamily('from', node),
    columns: [...left.columns, ...right.columns],
    identity: [...left.identity, ...right.identity],
  };
}

function lateralJoin(selects, left, outer) {
  const { random, expressions } = selects;
  const query = subquery(
    selects,
    { outer: [...left.columns, ...outer], correlated: random.chance(0.8) },
    true,
  );
  const right = aliased(selects, sql`lateral (${query.node})`, query);
  const condition =
    (random.chance(0.5) && expressions.link(left.columns, right.columns, random.pick(COMPARISONS))) || 'true';
  const node = random.chance(0.35)
    ? sql`${left.node} cross join ${right.node}`
    : sql`${left.node} left join ${right.node} on ${condition}`;
  return combined(left, right, node);
}

function join(selects, left, right, outer, kinds = JOINS) {
  const { random, expressions } = selects;
  const kind = random.pick(kinds);
  const link = (operator) => expressions.link(left.columns, right.columns, operator);
  const equality = link();
  if (!equality || random.chance(0.03))
    return combined(left, right, sql`${left.node} cross join ${right.node}`);
  if (left.isStored && right.isStored && random.chance(0.08))
    return combined(
      left,
      right,
      sql`${left.node} ${kind} ${right.node} using (${random.pick(['k', 's', 'id'])})`,
    );

  // PostgreSQL runs a full join only on an equality.
  const loose = kind !== 'full join';
  const scope = { columns: [...left.columns, ...right.columns], outer, sealed: random.chance(0.8) };
  const first = random.choose(
    [17, () => equality],
    [loose && 1, () => link(random.pick(COMPARISONS))],
    [loose && 1, () => link('is not distinct from')],
    [loose && 1, () => ofFamily('bool', sql`(${equality} or ${link()})`)],
  );
  const more = random.choose(
    [7, () => []],
    [1, () => [link(random.pick(COMPARISONS))]],
    [2, () => [expressions.predicate(scope, 1)]],
  );
  return combined(left, right, sql`${left.node} ${kind} ${right.node} on ${list([first, ...more], ' and ')}`);
}

function joinTree(selects, count, outer, isJoined = false) {
  const { random } = selects;
  if (count === 1) return relation(selects, outer, { isJoined });
  const bushy = count > 2 && random.chance(0.2);
  const left = joinTree(selects, count - (bushy ? 2 : 1), outer, true);
  if (!bushy && selects.mayNest({}) && random.chance(0.1)) return lateralJoin(selects, left, outer);
  const right = joinTree(selects, bushy ? 2 : 1, outer, true);
  return join(
    selects,
    left,
    bushy ? { ...right, node: ofFamily('from', sql`(${right.node})`) } : right,
    outer,
  );
}

/** `conditions` belong in WHERE. */
export function fromClause(selects, count, outer) {
  if (count === 1 || selects.random.chance(0.85))
    return { ...joinTree(selects, count, outer), conditions: [] };
  const left = joinTree(selects, count - 1, outer);
  let right = relation(selects, outer);
  if (selects.mayNest({}) && selects.random.chance(0.4)) {
    const lateral = relation(selects, outer, { siblings: left.columns, isJoined: true });
    right = join(selects, right, lateral, outer, ['left join', 'left join', 'join']);
  }
  const link = selects.expressions.link(left.columns, right.columns);
  return { ...combined(left, right, sql`${left.node}, ${right.node}`), conditions: link ? [link] : [] };
}
