import type { Plan } from '../../sql/plan/nodes.js';
import type { PlannerContext } from './context.js';
import { FEW_ROWS, tableRows } from './estimates.js';
import { findKeyFlows, fragmentsOf, type Fragment, type KeyFlow } from './key-flows.js';
import { picksOneRow } from './properties.js';
import { FIRST_RULES, LOCAL_RULES, PUSHDOWN_RULES, type Rules } from './rules/index.js';
import { hasSourceCalls, isolateSourceCalls } from './rules/isolate-source-calls.js';
import { pruneColumns } from './rules/prune-columns.js';
import { split } from './split.js';

export interface QueryPlan {
  /** What runs locally, with fragments as its leaves. */
  readonly remainder: Plan;
  /** Every fragment, with the ways that join keys could reach it. */
  readonly fragments: ReadonlyMap<Fragment, readonly KeyFlow[]>;
}

/**
 * Rewrites a bound plan and splits it into fragments and a local remainder. With pushdown off the `PUSHDOWN_RULES` do not
 * run, so comparing the two settings checks those rules as well as the sources. `observe` is shown each step's result.
 */
export function planQuery(
  bound: Plan,
  context: PlannerContext,
  pushdown: boolean,
  observe?: (rule: string, plan: Plan) => void,
): QueryPlan {
  // A connector's functions cost money. With calls to them the rules run even with pushdown off, so that filters and
  // limits come first.
  const calls = hasSourceCalls(bound);
  const steps: Rules = [
    ...FIRST_RULES,
    ...(pushdown || calls ? PUSHDOWN_RULES : [{ pruneColumns }]),
    { split: (plan) => split(plan, context, pushdown) },
    ...LOCAL_RULES,
    ...(calls ? [{ isolateSourceCalls }] : []),
  ];
  let remainder = bound;
  for (const [name, rule] of steps.flatMap((step) => Object.entries(step))) {
    remainder = rule(remainder, context);
    observe?.(name, remainder);
  }
  const fragments = fragmentsOf(remainder);
  const takesKeys = (fragment: Fragment): boolean =>
    pushdown &&
    context.connector(fragment.connector).keysPerRead !== undefined &&
    tableRows(fragment) > FEW_ROWS &&
    !picksOneRow(fragment.plan);
  const flows = fragments.some(takesKeys) ? findKeyFlows(remainder) : undefined;
  return {
    remainder,
    fragments: new Map(
      fragments.map((fragment) => [fragment, (takesKeys(fragment) && flows?.get(fragment.id)) || []]),
    ),
  };
}
