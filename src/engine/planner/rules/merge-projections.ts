import type { Assignment, Expression, Plan } from '../../../sql/plan/nodes.js';
import { project } from '../../../sql/plan/plan.js';
import { sizeOf } from '../../../sql/plan/sharing.js';
import {
  columnsIn,
  expressionsOf,
  hasSubquery,
  isVolatile,
  mapExpressions,
  operandsOf,
  substitute,
  transform,
} from '../../../sql/plan/traverse.js';

function isTrivial({ kind }: Expression): boolean {
  return kind === 'column' || kind === 'constant';
}

function uses(expression: Expression, id: number): number {
  if (expression.kind === 'column' || 'plan' in expression)
    return columnsIn(expression).has(id) ? (expression.kind === 'column' ? 1 : Infinity) : 0;
  return operandsOf(expression).reduce((sum, operand) => sum + uses(operand, id), 0);
}

const MOST_REPEATED_NODES = 40;

/** Whether these readers can compute a projection's expressions themselves, at no more cost and with the same values. */
export function canInline(items: readonly Assignment[], readers: readonly Expression[]): boolean {
  return items.every(({ column, expression }) => {
    const count = readers.reduce((sum, reader) => sum + uses(reader, column.id), 0);
    if (count === 0 || isTrivial(expression)) return true;
    return (
      !isVolatile(expression) &&
      !hasSubquery(expression) &&
      (count === 1 || count * sizeOf(expression) <= MOST_REPEATED_NODES)
    );
  });
}

export function mergeProjection(node: Plan): Plan {
  if (node.kind !== 'project' && node.kind !== 'aggregate') return node;
  const { input } = node;
  // Two keys of grouping sets that become one expression could no longer be told apart.
  if (input.kind !== 'project' || (node.kind === 'aggregate' && node.sets)) return node;
  const renames =
    node.kind === 'project' &&
    node.items.every(
      ({ expression }) =>
        expression.kind === 'column' &&
        node.items.filter((item) => columnsIn(item.expression).has(expression.column.id)).length === 1,
    );
  if (!renames && !canInline(input.items, expressionsOf(node))) return node;
  const merged = mapExpressions({ ...node, input: input.input }, (expression) =>
    substitute(expression, input.items),
  );
  return merged.kind === 'project' ? project(merged.input, merged.items) : merged;
}

/**
 * Merges a projection into the projection or aggregate above it. Each subquery in FROM leaves one behind, which would
 * hide the plan's shape from other rules.
 *
 *   Project total + 1                       Project price * quantity + 1
 *   └─ Project price * quantity       →     └─ lines
 *      └─ lines
 */
export function mergeProjections(plan: Plan): Plan {
  return transform(plan, mergeProjection);
}
