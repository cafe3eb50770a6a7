import type { Plan } from '../../sql/plan/plan.js';
import { dropNeedlessBarriers } from './barriers.js';
import type { PlannerContext } from './context.js';
import { FEW_ROWS, tableRows } from './estimates.js';
import { findKeyFlows, fragmentsOf, type Fragment, type KeyFlow } from './key-flows.js';
import { picksOneRow } from './properties.js';
import { correlateByRow } from './rules/correlate-by-row.js';
import { correlateMemberships } from './rules/correlate-memberships.js';
import { hoistDeepGroupings } from './rules/hoist-deep-groupings.js';
import { RULES } from './rules/index.js';
import { hasSourceCalls, isolateSourceCalls } from './rules/isolate-source-calls.js';
import { keepVolatileLaterals } from './rules/keep-volatile-laterals.js';
import { pruneColumns } from './rules/prune-columns.js';
import { split } from './split.js';

export interface QueryPlan {
  /** What runs locally, with fragments as its leaves. */
  readonly remainder: Plan;
  /** Every fragment, with the ways that join keys could reach it. */
  readonly fragments: ReadonlyMap<Fragment, readonly KeyFlow[]>;
}

/** With pushdown off no rule runs, so comparing the two checks the rules as well as the sources. */
export function planQuery(bound: Plan, context: PlannerContext, pushdown: boolean): QueryPlan {
  // Calls to a connector's functions cost money, so even then they wait for filters and limits.
  const calls = hasSourceCalls(bound);
  const rules = pushdown || calls ? RULES : [pruneColumns];
  const parted = split(
    rules.reduce((plan, rule) => rule(plan, context), keepVolatileLaterals(dropNeedlessBarriers(bound))),
    context,
    pushdown,
  );
  const local = hoistDeepGroupings(correlateMemberships(correlateByRow(parted)));
  const remainder = calls ? isolateSourceCalls(local) : local;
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
