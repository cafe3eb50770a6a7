import { conjuncts } from '../../../sql/plan/expression.js';
import type { Expression, ExpressionOf, Plan } from '../../../sql/plan/nodes.js';
import { filter, join } from '../../../sql/plan/plan.js';
import { expressionsOf, nodesOf, operandsOf, transform } from '../../../sql/plan/traverse.js';

/** The calls that a connector computes, in the order in which they would be reached. */
export function sourceCallsIn(node: Expression): ExpressionOf<'call'>[] {
  return [
    ...operandsOf(node).flatMap(sourceCallsIn),
    ...(node.kind === 'call' && node.function.connector !== undefined ? [node] : []),
  ];
}

export function hasSourceCalls(plan: Plan): boolean {
  return nodesOf(plan).some((node) => expressionsOf(node).some((each) => sourceCallsIn(each).length > 0));
}

/**
 * Gives each condition that calls a connector's function a filter of its own, above the others. The function, which may
 * cost money, then sees only the rows that the others keep.
 *
 *   Filter is_angry(note) and id < 9          Filter is_angry(note)
 *   └─ tickets                          →     └─ Filter id < 9 ─ tickets
 */
export function isolateSourceCalls(plan: Plan): Plan {
  return transform(plan, (node) => {
    if (node.kind !== 'filter' && !(node.kind === 'join' && node.type === 'inner')) return node;
    const calling = conjuncts(node.condition).filter((each) => sourceCallsIn(each).length > 0);
    if (calling.length === 0) return node;
    const others = conjuncts(node.condition).filter((each) => !calling.includes(each));
    const rest =
      node.kind === 'filter' ? filter(node.input, others) : join('inner', node.left, node.right, others);
    return calling.reduce((input, condition): Plan => ({ kind: 'filter', input, condition }), rest);
  });
}
