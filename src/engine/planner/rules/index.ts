import type { Rule } from '../context.js';
import { mergeProjections } from './merge-projections.js';
import { pruneColumns } from './prune-columns.js';
import { pushFilters } from './push-filters.js';
import { pushLimits } from './push-limits.js';
import { simplifyConditions } from './simplify-conditions.js';

export const RULES: readonly Rule[] = [
  pruneColumns,
  mergeProjections,
  simplifyConditions,
  pushFilters,
  mergeProjections,
  pushLimits,
  mergeProjections,
  pruneColumns,
];
