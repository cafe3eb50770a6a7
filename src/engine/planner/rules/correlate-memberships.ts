import { isNull, not, or, reference } from '../../../sql/plan/expression.js';
import type { Expression, Plan } from '../../../sql/plan/nodes.js';
import { filter, outputIds } from '../../../sql/plan/plan.js';
import {
  mapExpressions,
  nodesOf,
  operandsOf,
  outerColumns,
  transform,
  transformExpression,
} from '../../../sql/plan/traverse.js';

function referencesIn(expression: Expression): Expression[] {
  return expression.kind === 'column'
    ? [reference(expression.column)]
    : operandsOf(expression).flatMap(referencesIn);
}

/**
 * Avoids a planning failure of DuckDB's. Inside a correlated subquery, it cannot plan `outer IN (…)` over a CTE unless the
 * inner query reads the outer column too. So the inner query gets a test of that column which every row passes.
 *
 *   Filter t.x in (subquery)          Filter t.x in (subquery)
 *   └─ Read cte                 →     └─ Filter t.x is null or t.x is not null ─ Read cte
 */
export function correlateMemberships(plan: Plan): Plan {
  if (!nodesOf(plan).some(({ kind }) => kind === 'cte')) return plan;
  return transform(plan, (node) => {
    // The writer moves such a join's condition into its right side, where the left side's columns are outer ones.
    const left = node.kind === 'join' && node.type !== 'inner' ? outputIds(node.left) : [];
    const outer = new Set([...outerColumns(node), ...left]);
    const correlate = (test: Expression): Expression => {
      if (test.kind !== 'any' || !nodesOf(test.plan).some(({ kind }) => kind === 'cte')) return test;
      const conditions = referencesIn(test.operand)
        .filter((each) => each.kind === 'column' && outer.has(each.column.id))
        .map((each) => or([isNull(each), not(isNull(each))]));
      return { ...test, plan: filter(test.plan, conditions) };
    };
    return mapExpressions(node, (expression) => transformExpression(expression, correlate));
  });
}
