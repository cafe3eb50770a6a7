import type { Plan, PlanOf, SortKey } from '../../../sql/plan/nodes.js';
import { outputIds } from '../../../sql/plan/plan.js';
import {
  hasSubquery,
  isVolatile,
  mapExpressions,
  substitute,
  transformDown,
  transformExpression,
} from '../../../sql/plan/traverse.js';
import { isAccepted, standsAlone, type PlannerContext } from '../context.js';
import { within } from '../properties.js';
import { canInline } from './merge-projections.js';
import { byPosition } from './push-filters.js';

function sorted(input: Plan, keys: readonly SortKey[]): Plan {
  return keys.length === 0 ? input : { kind: 'sort', input, keys };
}

function isBounded(plan: Plan): boolean {
  return plan.kind === 'limit' || (plan.kind === 'project' && isBounded(plan.input));
}

function pushLimit(node: PlanOf<'limit'>, context: PlannerContext): Plan {
  const [keys, input] = node.input.kind === 'sort' ? [node.input.keys, node.input.input] : [[], node.input];
  const expressions = keys.map(({ expression }) => expression);
  const over = (items: Parameters<typeof substitute>[1]): SortKey[] =>
    keys.map((key) => ({ ...key, expression: substitute(key.expression, items) }));
  if (input.kind === 'project' && canInline(input.items, expressions)) {
    return { ...input, input: { ...node, input: sorted(input.input, over(input.items)) } };
  }
  if (
    node.count === undefined ||
    isAccepted(node, context) ||
    expressions.some((key) => isVolatile(key) || hasSubquery(key))
  )
    return node;

  const count = node.count + node.offset;
  const first = (plan: Plan, order: readonly SortKey[]): Plan =>
    isBounded(plan) ? plan : { kind: 'limit', input: sorted(plan, order), count, offset: 0n };
  if (input.kind === 'union') {
    return {
      ...node,
      input: sorted(
        { ...input, inputs: input.inputs.map((part) => first(part, over(byPosition(input.columns, part)))) },
        keys,
      ),
    };
  }
  // A left join gives at least one row for each on its left, so the first N come from the left's first N.
  const ledByLeft =
    input.kind === 'join' &&
    input.type === 'left' &&
    expressions.every((key) => within(key, outputIds(input.left)));
  return ledByLeft ? { ...node, input: sorted({ ...input, left: first(input.left, keys) }, keys) } : node;
}

/**
 * Moves a limit or a top-N below a projection, and copies it below a union or a left join. None of those drops a row.
 * An EXISTS that reads no outer column gets a limit of 1.
 *
 *   Limit 10                     Limit 10
 *   └─ Left join           →     └─ Left join
 *      ├─ orders                    ├─ Limit 10 ─ orders
 *      └─ customers                 └─ customers
 */
export function pushLimits(plan: Plan, context: PlannerContext): Plan {
  return transformDown(plan, (node) =>
    mapExpressions(node.kind === 'limit' ? pushLimit(node, context) : node, (expression) =>
      transformExpression(expression, (each) =>
        each.kind === 'exists' && standsAlone(each.plan) && !isBounded(each.plan)
          ? { ...each, plan: { kind: 'limit', input: each.plan, count: 1n, offset: 0n } }
          : each,
      ),
    ),
  );
}
