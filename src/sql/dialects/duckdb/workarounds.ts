import { constant, newColumn, reference } from '../../plan/expression.js';
import { outputColumns, project, type Plan, type PlanOf } from '../../plan/plan.js';
import { outerColumns } from '../../plan/traverse.js';

/**
 * In a correlated subquery, DuckDB loses the row of the empty grouping set when there is no input. So that
 * set becomes a plain aggregate, in a union with the others. Undefined when there is nothing to part.
 */
export function withGrandTotalApart(plan: PlanOf<'aggregate'>): Plan | undefined {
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
