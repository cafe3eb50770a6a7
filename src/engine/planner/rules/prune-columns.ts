import type { Column, Expression, Plan } from '../../../sql/plan/nodes.js';
import { ONE_ROW, outputColumns, outputIds, select } from '../../../sql/plan/plan.js';
import {
  columnsIn,
  expressionsOf,
  mapExpressions,
  mapInputs,
  mapSubqueries,
  nodesOf,
  outerColumns,
  subqueriesIn,
  transformExpression,
} from '../../../sql/plan/traverse.js';
import { isString } from '../../../sql/types/sql-type.js';

type Ids = ReadonlySet<number>;

function idsOf(...groups: (Iterable<number> | readonly Expression[])[]): Ids {
  return new Set(
    groups.flatMap((group) =>
      [...group].flatMap((each) => (typeof each === 'number' ? [each] : [...columnsIn(each)])),
    ),
  );
}

/** The needed columns. If there are none, the cheapest is kept, because a batch with no columns cannot carry rows. */
function atLeastOne<T extends { readonly column: Column }>(all: readonly T[], needed: Ids): T[] {
  const kept = all.filter(({ column }) => needed.has(column.id));
  const cost = ({ column: { type } }: T): number =>
    /^(bool|int)/.test(type.kind) ? 0 : isString(type) ? 1 : 2;
  return kept.length > 0 ? kept : all.toSorted((a, b) => cost(a) - cost(b)).slice(0, 1);
}

/** Prunes a plan whose columns are matched by position, as a union's inputs are, to the positions marked in `keep`. */
function atPositions(plan: Plan, keep: readonly boolean[]): Plan {
  const columns = outputColumns(plan).filter((_, index) => keep[index]);
  const pruned = prune(plan, new Set(columns.map(({ id }) => id)));
  return select(pruned, columns);
}

function pruneOwn(node: Plan, needed: Ids): Plan {
  const isNeeded = ({ column }: { readonly column: Column }): boolean => needed.has(column.id);
  switch (node.kind) {
    case 'scan':
      return { ...node, columns: atLeastOne(node.columns, needed) };
    case 'values': {
      const keep = node.columns.map(({ id }) => needed.has(id));
      return {
        ...node,
        columns: node.columns.filter((_, i) => keep[i]),
        rows: node.rows.map((row) => row.filter((_, i) => keep[i])),
      };
    }
    case 'project':
      return { ...node, items: node.items.filter(isNeeded) };
    case 'aggregate': {
      const aggregates = node.aggregates.filter(isNeeded);
      return node.keys.length + aggregates.length === 0 ? ONE_ROW : { ...node, aggregates };
    }
    case 'window':
      return node.functions.some(isNeeded)
        ? { ...node, functions: node.functions.filter(isNeeded) }
        : pruneOwn(node.input, needed);
    case 'unnest':
      return node.ordinality && !needed.has(node.ordinality.id) ? { ...node, ordinality: undefined } : node;
    default:
      return node;
  }
}

function pruneShared(node: Plan & { kind: 'with' }, needed: Ids): Plan {
  const input = prune(node.input, needed);
  const nodes = nodesOf(input);
  const references = nodes.flatMap((each) => (each.kind === 'cte' && each.name === node.name ? [each] : []));
  if (references.length === 0) return input;
  // Some references are read by position, such as a union's inputs. Pruning has put a projection over those, which
  // names the columns that they need.
  const read = idsOf(needed, nodes.flatMap(expressionsOf));
  const positional = new Set(
    nodes
      .flatMap((each) =>
        each.kind === 'union'
          ? each.inputs
          : each.kind === 'with'
            ? [each.definition]
            : each.kind === 'recursive'
              ? [each.anchor, each.step]
              : expressionsOf(each).flatMap(subqueriesIn),
      )
      .flatMap((each) => [...outputIds(each)]),
  );
  const wanted = outputColumns(node.definition).map((_, index) =>
    references.some(({ columns }) => [read, positional].some((ids) => ids.has(columns[index]?.id ?? 0))),
  );
  const keep = wanted.includes(true) ? wanted : wanted.map((_, index) => index === 0);
  const narrow = (plan: Plan): Plan =>
    plan.kind === 'cte' && plan.name === node.name
      ? { ...plan, columns: plan.columns.filter((_, index) => keep[index]) }
      : mapSubqueries(mapInputs(plan, narrow), narrow);
  return { ...node, definition: atPositions(node.definition, keep), input: narrow(input) };
}

/** The plan, giving at least the needed columns. */
export function prune(plan: Plan, needed: Ids): Plan {
  const own = pruneOwn(plan, needed);
  if (own.kind === 'with') return pruneShared(own, needed);
  if (own.kind === 'recursive') return mapInputs(own, pruneColumns);
  if (own.kind === 'union') {
    const kept = atLeastOne(
      own.columns.map((column) => ({ column })),
      needed,
    ).map(({ column }) => column);
    return {
      ...own,
      columns: kept,
      inputs: own.inputs.map((input) =>
        atPositions(
          input,
          own.columns.map((column) => kept.includes(column)),
        ),
      ),
    };
  }
  const node = mapExpressionPlans(own);
  const wanted = idsOf(
    node.kind === 'project' || node.kind === 'aggregate' ? [] : needed,
    expressionsOf(node),
  );
  if (node.kind === 'join') {
    const right = prune(node.right, wanted);
    return { ...node, left: prune(node.left, idsOf(wanted, outerColumns(right))), right };
  }
  const pruned = mapInputs(node, (input) => prune(input, wanted));
  return pruned.kind === 'project' && pruned.items.length === 0 ? pruned.input : pruned;
}

/** EXISTS reads no column of its subquery. The other kinds read the one that theirs gives. */
function mapExpressionPlans(node: Plan): Plan {
  return mapExpressions(node, (expression) =>
    transformExpression(expression, (each) =>
      'plan' in each
        ? { ...each, plan: each.kind === 'exists' ? prune(each.plan, new Set()) : pruneColumns(each.plan) }
        : each,
    ),
  );
}

/**
 * Removes the columns that nothing reads, so that they are neither fetched nor computed.
 *
 *   Project id                        Project id
 *   └─ Filter amount > 5        →     └─ Filter amount > 5
 *      └─ orders (id, amount, note)      └─ orders (id, amount)
 */
export function pruneColumns(plan: Plan): Plan {
  return atPositions(
    plan,
    outputColumns(plan).map(() => true),
  );
}
