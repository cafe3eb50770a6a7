import { present } from '../../../sql/errors.js';
import { and, compare, conjuncts, reference } from '../../../sql/plan/expression.js';
import type { Expression, Plan } from '../../../sql/plan/nodes.js';
import { filter, join, outputColumns, outputIds, passThrough } from '../../../sql/plan/plan.js';
import { columnsIn, isVolatile, outerColumns, transform } from '../../../sql/plan/traverse.js';
import { neverNull, touches } from '../properties.js';

interface Uncorrelated {
  readonly plan: Plan;
  /** The subquery's conditions that read the outer query's columns. */
  readonly conditions: readonly Expression[];
}

/** Takes the conditions that read `outer` out of a subquery, wherever testing them above it gives the same rows. */
function lift(plan: Plan, outer: ReadonlySet<number>): Uncorrelated {
  const parted = (condition: Expression): [Expression[], Expression[]] => [
    conjuncts(condition).filter((each) => touches(each, outer)),
    conjuncts(condition).filter((each) => !touches(each, outer)),
  ];
  if (plan.kind === 'filter') {
    const [lifted, kept] = parted(plan.condition);
    const input = lift(plan.input, outer);
    return { plan: filter(input.plan, kept), conditions: [...input.conditions, ...lifted] };
  }
  if (plan.kind === 'join' && plan.type !== 'full') {
    const inner = plan.type === 'inner';
    const [lifted, kept] = inner ? parted(plan.condition) : [[], [plan.condition]];
    const [left, right] = [
      lift(plan.left, outer),
      inner ? lift(plan.right, outer) : { plan: plan.right, conditions: [] },
    ];
    return {
      plan: { ...plan, left: left.plan, right: right.plan, condition: and(kept) },
      conditions: [...left.conditions, ...right.conditions, ...lifted],
    };
  }
  if (plan.kind !== 'project') return { plan, conditions: [] };
  const { plan: input, conditions } = lift(plan.input, outer);
  const read = outputColumns(input).filter(
    ({ id }) => !outputIds(plan).has(id) && conditions.some((each) => columnsIn(each).has(id)),
  );
  return { plan: { ...plan, input, items: [...plan.items, ...read.map(passThrough)] }, conditions };
}

function asJoin(input: Plan, condition: Expression): Plan | undefined {
  const negated = condition.kind === 'not';
  const test = negated ? condition.operand : condition;
  if ((test.kind !== 'exists' && test.kind !== 'any') || isVolatile(test)) return undefined;
  const outer = outputIds(input);
  const { plan, conditions } = lift(test.plan, outer);
  if ([...outerColumns(plan)].some((id) => outer.has(id))) return undefined;
  const all = [...conditions];
  if (test.kind === 'any') {
    const value = reference(present(outputColumns(test.plan)[0]));
    // One NULL on either side makes NOT IN unknown, where an anti join would keep the row.
    if (negated && !(neverNull(input, test.operand) && neverNull(test.plan, value))) return undefined;
    all.push(compare(test.operator, test.operand, value));
  }
  return all.some((each) => touches(each, outer))
    ? join(negated ? 'anti' : 'semi', input, plan, all)
    : undefined;
}

/**
 * Turns IN and EXISTS into semi joins, and their negations into anti joins. Filters and join keys can then cross them.
 *
 *   Filter exists (subquery)                    Semi join on o.customer_id = c.id
 *   ├─ customers c                        →     ├─ customers c
 *   └─ Filter o.customer_id = c.id              └─ orders o
 *      └─ orders o
 */
export function subqueriesToJoins(plan: Plan): Plan {
  return transform(plan, (node) => {
    if (node.kind !== 'filter') return node;
    const conditions = conjuncts(node.condition);
    const joins = conditions.filter((each) => asJoin(node.input, each));
    const others = conditions.filter((each) => !joins.includes(each));
    return joins.reduce(
      (input, each) => asJoin(input, each) ?? filter(input, [each]),
      filter(node.input, others),
    );
  });
}
