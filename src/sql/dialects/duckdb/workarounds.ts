/** The faults and gaps of DuckDB that the writer must step round. */
import { choose, conjuncts, constant, newColumn, reference, TRUE } from '../../plan/expression.js';
import type { Expression, Plan, PlanOf } from '../../plan/nodes.js';
import { filter, outputColumns, project } from '../../plan/plan.js';
import { hasSubquery, isLateral, isVolatile, mapCall, outerColumns } from '../../plan/traverse.js';
import type { Dialect } from '../../writer/dialect.js';

/**
 * In a correlated subquery, DuckDB loses the row of the empty grouping set when there is no input. So that
 * set becomes a plain aggregate, in a union with the others. Undefined when that is not needed.
 */
function withGrandTotalApart(plan: PlanOf<'aggregate'>): Plan | undefined {
  const { keys, aggregates, sets = [] } = plan;
  if (!sets.some((set) => set.length === 0) || outerColumns(plan).size === 0) return undefined;
  const totals = aggregates.filter(({ call }) => call.function.name !== 'grouping');
  const total = project({ kind: 'aggregate', input: plan.input, keys: [], aggregates: totals }, [
    ...keys.map(({ column }) => ({ column, expression: constant(null, column.type) })),
    ...aggregates.map((each) => ({
      column: newColumn(each.column.name, each.column.type),
      expression: totals.includes(each)
        ? reference(each.column)
        : constant(2 ** each.call.args.length - 1, each.column.type),
    })),
  ]);
  return {
    kind: 'union',
    inputs: [{ ...plan, sets: sets.filter((set) => set.length > 0) }, total],
    columns: outputColumns(plan),
  };
}

/**
 * Moves a join's condition into a filter. DuckDB takes few conditions on a lateral join, and on an outer join none
 * with a subquery or an outer column.
 */
function withConditionApart(plan: PlanOf<'join'>, readsOuter: boolean): Plan | undefined {
  const { type, condition } = plan;
  if (type === 'inner' && hasSubquery(condition) && isLateral(plan))
    return filter({ ...plan, condition: TRUE }, [condition]);
  const isAwkward = isLateral(plan) || hasSubquery(condition) || readsOuter;
  return type === 'left' && isAwkward && conjuncts(condition).length > 0
    ? { ...plan, right: filter(plan.right, [condition]), condition: TRUE }
    : undefined;
}

export const WORKAROUNDS: Partial<Dialect> = {
  rewrite(node, readsOuter) {
    if (node.kind === 'join') return withConditionApart(node, readsOuter);
    return node.kind === 'aggregate' ? withGrandTotalApart(node) : undefined;
  },
  // DuckDB computes arguments before it applies FILTER, and could fail on a row that the filter is there to keep out.
  rewriteCall(call) {
    const { filter: test } = call;
    if (!test || isVolatile(test)) return call;
    const guard = (arg: Expression): Expression =>
      arg.kind === 'column' || arg.kind === 'constant' ? arg : choose(test, arg, constant(null, arg.type));
    return { ...mapCall(call, guard), filter: test };
  },
  // DuckDB pushes a join's filter down through a LIMIT, which changes the rows that are kept. It does not push into a
  // CTE.
  limitedSubquery: (select) => `WITH nirv_first AS MATERIALIZED (${select}) FROM nirv_first`,
  // DuckDB reads `s.f` as a field of the column `s`, when a nearer table has a column of that name.
  aliasPrefix: 'nirv_t_',
  // DuckDB may otherwise compute a CTE once for each reader.
  materializesCtes: true,
  // Otherwise the WHERE of an outer join's right side becomes part of its ON, where DuckDB takes no subquery.
  nestsRightSides: true,
  // DuckDB can lose the one row of a correlated aggregate over no rows, unless that has a count.
  countsCorrelatedTotals: true,
};
