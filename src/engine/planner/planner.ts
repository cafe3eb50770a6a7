import type { Plan } from '../../sql/plan.js';
import type { PlannerContext } from './context.js';
import { RULES } from './rules/index.js';
import { pruneColumns } from './rules/prune-columns.js';
import { split } from './split.js';

/**
 * The remainder, with fragments as its leaves. With pushdown off no rule runs, so comparing the two
 * checks the rules as well as the sources.
 */
export function planQuery(bound: Plan, context: PlannerContext, pushdown: boolean): Plan {
  const rules = pushdown ? RULES : [pruneColumns];
  return split(
    rules.reduce((plan, rule) => rule(plan, context), bound),
    context,
    pushdown,
  );
}
