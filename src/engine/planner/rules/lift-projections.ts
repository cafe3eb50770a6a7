import type { Assignment, Plan } from '../../../sql/plan/nodes.js';
import { outputColumns, outputIds, passThrough, project } from '../../../sql/plan/plan.js';
import { hasSubquery, isLateral, isVolatile, substitute, transform } from '../../../sql/plan/traverse.js';
import { canInline, mergeProjection } from './merge-projections.js';

function holdsJoin(plan: Plan): boolean {
  return plan.kind === 'join' || (plan.kind === 'filter' && holdsJoin(plan.input));
}

function lift(node: Plan): Plan {
  if (
    node.kind === 'filter' &&
    node.input.kind === 'project' &&
    node.input.items.every(({ expression }) => expression.kind === 'column')
  ) {
    return {
      ...node.input,
      input: { ...node, input: node.input.input, condition: substitute(node.condition, node.input.items) },
    };
  }
  if (node.kind !== 'join' || isLateral(node)) return node;
  const opened = (side: Plan, padded: boolean): [Plan, readonly Assignment[]] => {
    const items = side.kind === 'project' ? side.items.map(({ expression }) => expression) : [];
    // On the NULL-padded side of an outer join, only plain columns can be lifted. An expression computed above the
    // join would not turn to NULL.
    const own = side.kind === 'project' && padded ? outputIds(side.input) : undefined;
    const renames = items.every((each) => each.kind === 'column' && own?.has(each.column.id) !== false);
    const computes =
      side.kind === 'project' &&
      !padded &&
      holdsJoin(side.input) &&
      canInline(side.items, [node.condition]) &&
      !items.some((each) => isVolatile(each) || hasSubquery(each));
    return side.kind === 'project' && (renames || computes)
      ? [side.input, side.items]
      : [side, outputColumns(side).map(passThrough)];
  };
  const [left, leftItems] = opened(node.left, node.type === 'full');
  const [right, rightItems] = opened(node.right, node.type === 'left' || node.type === 'full');
  if (left === node.left && right === node.right) return node;
  const joined: Plan = {
    ...node,
    left,
    right,
    condition: substitute(node.condition, [...leftItems, ...rightItems]),
  };
  return project(
    joined,
    node.type === 'semi' || node.type === 'anti' ? leftItems : [...leftItems, ...rightItems],
  );
}

/**
 * Moves a projection above the join that reads it, so that a subquery's joins and the outer query's can be ordered together.
 *
 *   Join                          Project …
 *   ├─ Project …                  └─ Join
 *   │  └─ Join a, b         →        ├─ Join a, b
 *   └─ c                             └─ c
 */
export function liftProjections(plan: Plan): Plan {
  return transform(plan, (node) => mergeProjection(lift(node)));
}
