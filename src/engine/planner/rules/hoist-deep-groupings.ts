import type { Plan } from '../../../sql/plan/nodes.js';
import { outputColumns } from '../../../sql/plan/plan.js';
import { inputsOf, outerColumns, remembered, transform } from '../../../sql/plan/traverse.js';
import { outerCtes } from '../context.js';

const DEEPEST = 8;

const depthOf = remembered(
  (plan: Plan): number => Number(plan.kind === 'aggregate') + Math.max(0, ...inputsOf(plan).map(depthOf)),
);

/**
 * Cuts a long chain of nested groupings into CTEs, because DuckDB's planning time doubles with each level.
 *
 *   Aggregate                           With step
 *   └─ Aggregate, 8 deep          →     ├─ Aggregate, 8 deep
 *                                       └─ Aggregate ─ Read step
 */
export function hoistDeepGroupings(plan: Plan): Plan {
  if (depthOf(plan) <= DEEPEST) return plan;
  const hoisted: { name: string; definition: Plan }[] = [];
  const rest = transform(plan, (node) => {
    if (node.kind !== 'aggregate' || depthOf(node) < DEEPEST || outerColumns(node).size > 0) return node;
    if (!outerCtes(node).every((read) => hoisted.some(({ name }) => name === read))) return node;
    const name = `nirv_step_${hoisted.length}`;
    hoisted.push({ name, definition: node });
    return { kind: 'cte', name, columns: outputColumns(node) };
  });
  return hoisted.reduceRight((input, step): Plan => ({ kind: 'with', ...step, input }), rest);
}
