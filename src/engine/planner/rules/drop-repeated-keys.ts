import type { Column, Plan, PlanOf } from '../../../sql/plan/nodes.js';
import { outputColumns, passThrough } from '../../../sql/plan/plan.js';
import {
  columnsIn,
  isVolatile,
  mapExpressions,
  transform,
  transformExpression,
} from '../../../sql/plan/traverse.js';
import { isAccepted, type PlannerContext } from '../context.js';
import { shrinks } from '../estimates.js';
import { equalMeansSame } from '../properties.js';

function distinct(input: Plan, columns: readonly Column[], context: PlannerContext): Plan {
  const plan: PlanOf<'aggregate'> = {
    kind: 'aggregate',
    input,
    keys: columns.map(passThrough),
    aggregates: [],
  };
  const possible = columns.length > 0 && columns.every(({ type }) => equalMeansSame(type));
  return possible && shrinks(plan) && isAccepted(plan, context) ? plan : input;
}

/**
 * Has a source send each key once for IN, EXISTS and their negations, which ask only whether a value is there.
 *
 *   Semi join                      Semi join
 *   ├─ crm.customers         →     ├─ crm.customers
 *   └─ shop.orders                 └─ Distinct customer_id ─ shop.orders
 */
export function dropRepeatedKeys(plan: Plan, context: PlannerContext): Plan {
  return transform(plan, (node) => {
    if (isAccepted(node, context)) return node;
    if (
      node.kind === 'join' &&
      (node.type === 'semi' || node.type === 'anti') &&
      !isVolatile(node.condition)
    ) {
      const read = outputColumns(node.right).filter(({ id }) => columnsIn(node.condition).has(id));
      return { ...node, right: distinct(node.right, read, context) };
    }
    return mapExpressions(node, (expression) =>
      transformExpression(expression, (each) =>
        each.kind === 'any'
          ? { ...each, plan: distinct(each.plan, outputColumns(each.plan), context) }
          : each,
      ),
    );
  });
}
