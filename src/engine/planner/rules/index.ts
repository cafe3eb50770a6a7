import type { Rule } from '../context.js';
import { dropRepeatedKeys } from './drop-repeated-keys.js';
import { fixNumericScales } from './fix-numeric-scales.js';
import { liftProjections } from './lift-projections.js';
import { mergeProjections } from './merge-projections.js';
import { orderJoins } from './order-joins.js';
import { pruneColumns } from './prune-columns.js';
import { pushAggregates } from './push-aggregates.js';
import { pushFilters } from './push-filters.js';
import { pushLimits } from './push-limits.js';
import { simplifyConditions } from './simplify-conditions.js';
import { subqueriesToJoins } from './subqueries-to-joins.js';

/** Each rule runs once, in this order. */
export const RULES: readonly Rule[] = [
  // A source is offered only what is needed, in the plain forms that later rules recognise.
  pruneColumns,
  mergeProjections,
  fixNumericScales,
  simplifyConditions,
  // Joins first, so that filters are carried across these too.
  subqueriesToJoins,
  liftProjections,
  pushFilters,
  // After the last move of filters, which would undo its keeping of local tests above a source's joins.
  orderJoins,
  // The rest need to see which parts of the plan belong to one source, with nothing in between.
  liftProjections,
  pushAggregates,
  dropRepeatedKeys,
  mergeProjections,
  pushLimits,
  mergeProjections,
  pruneColumns,
];
