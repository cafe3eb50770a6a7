import { isNull, not, or, reference } from '../../../sql/plan/expression.js';
import type { Expression, Plan } from '../../../sql/plan/nodes.js';
import { filter, outputColumns } from '../../../sql/plan/plan.js';
import {
  expressionsOf,
  nodesOf,
  outerColumns,
  someExpression,
  transform,
} from '../../../sql/plan/traverse.js';

/** A connector's function is marked volatile too, but it gives one answer for the same arguments. */
function differsEachTime(node: Expression): boolean {
  return node.kind === 'call' && node.function.volatile && node.function.connector === undefined;
}

/**
 * Keeps a lateral subquery that calls `random()` or the like running once for each left row. Later rules drop unused
 * columns, which may hold its only reference to that row. So it gets a test of the row that always passes.
 *
 *   Join                              Join
 *   ├─ a                        →     ├─ a
 *   └─ Project random(), a.k          └─ Filter a.k is null or a.k is not null
 *                                        └─ Project random(), a.k
 */
export function keepVolatileLaterals(plan: Plan): Plan {
  return transform(plan, (node) => {
    if (node.kind !== 'join') return node;
    const read = outputColumns(node.left).find(({ id }) => outerColumns(node.right).has(id));
    const expressions = read ? nodesOf(node.right).flatMap(expressionsOf) : [];
    if (!read || !expressions.some((each) => someExpression(each, differsEachTime))) return node;
    const isMissing = isNull(reference(read));
    return { ...node, right: filter(node.right, [or([isMissing, not(isMissing)])]) };
  });
}
