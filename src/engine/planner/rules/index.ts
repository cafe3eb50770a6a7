import type { Rule } from '../context.js';
import { correlateByRow } from './correlate-by-row.js';
import { correlateMemberships } from './correlate-memberships.js';
import { dropNeedlessBarriers } from './drop-needless-barriers.js';
import { dropRepeatedKeys } from './drop-repeated-keys.js';
import { fixNumericScales } from './fix-numeric-scales.js';
import { hoistDeepGroupings } from './hoist-deep-groupings.js';
import { keepVolatileLaterals } from './keep-volatile-laterals.js';
import { liftProjections } from './lift-projections.js';
import { mergeProjections } from './merge-projections.js';
import { orderJoins } from './order-joins.js';
import { pruneColumns } from './prune-columns.js';
import { pushAggregates } from './push-aggregates.js';
import { pushFilters } from './push-filters.js';
import { pushLimits } from './push-limits.js';
import { simplifyConditions } from './simplify-conditions.js';
import { subqueriesToJoins } from './subqueries-to-joins.js';

/** Rules by name, in the order in which they run. EXPLAIN (RULES) shows the names. */
export type Rules = readonly Readonly<Record<string, Rule>>[];

/** These run on every bound plan, before any other. */
export const FIRST_RULES: Rules = [{ dropNeedlessBarriers }, { keepVolatileLaterals }];

/** These bring work to the sources. They run in this order, and a few run again to tidy up after others. */
export const PUSHDOWN_RULES: Rules = [
  // First the plan is trimmed to what is needed, in the plain forms that later rules recognise.
  { pruneColumns },
  { mergeProjections },
  { fixNumericScales },
  { simplifyConditions },
  // Subqueries become joins before filters move, so that filters are carried across those joins too.
  { subqueriesToJoins },
  { liftProjections },
  { pushFilters },
  // orderJoins keeps a filter that a source cannot run above that source's joins. It must follow pushFilters, which
  // would move the filter down again.
  { orderJoins },
  // The rest must see each source's part of the plan whole, with no projection in between.
  { liftProjections },
  { pushAggregates },
  { dropRepeatedKeys },
  { mergeProjections },
  { pushLimits },
  { mergeProjections },
  { pruneColumns },
];

/** These run after the split, on the part that DuckDB runs. Each avoids a fault or a slow case of DuckDB's. */
export const LOCAL_RULES: Rules = [{ correlateByRow }, { correlateMemberships }, { hoistDeepGroupings }];
