/** Choosing how a fragment is narrowed by the keys at hand: by list, by range, or not at all. */
import type { Connector, Offer } from '../../connectors/contract.js';
import { and, compare, conjuncts, constant, TRUE } from '../../sql/plan/expression.js';
import { sameExpression } from '../../sql/plan/identity.js';
import type { Expression, Plan } from '../../sql/plan/nodes.js';
import { filter } from '../../sql/plan/plan.js';
import { BOOL, isNumber, isString } from '../../sql/types/sql-type.js';
import { compareValues } from '../../sql/values/compare.js';
import type { Value } from '../../sql/values/value.js';
import { connectorsOf } from '../planner/context.js';
import { domainSize, estimateRows, FEW_ROWS, originOf, tableRows } from '../planner/estimates.js';
import type { Fragment, KeyFlow } from '../planner/key-flows.js';
import { pushFilters } from '../planner/rules/push-filters.js';
import { simplifyCondition } from '../planner/rules/simplify-conditions.js';
import { hasRanges, type KeySet } from './key-sets.js';

export interface Narrowing {
  /**
   * The plans to run at the source. Together they give each needed row once. The list is empty when no row is needed.
   */
  readonly reads: readonly Plan[];
  /** The estimated share of the fragment's rows that the reads give. */
  readonly share: number;
  readonly notes: readonly string[];
}

/** A long list of keys is sent only if it is expected to match at most this share of the rows. */
export const LARGEST_SHARE = 0.3;
/** Without an index, each batch of keys is another full scan. This is the most batches that are then sent. */
const MOST_SCANS = 3;
/** A list that the source finds too large is halved, but not below this many keys. */
const SHORTEST_LIST = 16;

export function shareOf(fragment: Fragment, key: Expression, count: number): number {
  return Math.min(1, count / Math.max(1, domainSize(fragment, key) ?? tableRows(fragment)));
}

export function isWorthSending(fragment: Fragment, key: Expression, count: number): boolean {
  return (
    count <= FEW_ROWS || (shareOf(fragment, key, count) <= LARGEST_SHARE && count <= tableRows(fragment) / 2)
  );
}

export function donorName({ from }: KeyFlow): string {
  return connectorsOf(from.donor.plan).join(', ') || 'constants';
}

export function narrowedPlan(fragment: Fragment, conditions: readonly Expression[]): Plan {
  return conditions.length === 0
    ? fragment.plan
    : pushFilters(filter(fragment.plan, conditions.map(simplifyCondition)));
}

export function keyList(operand: Expression, values: readonly Value[]): Expression {
  return { kind: 'in', type: BOOL, operand, values, shipped: true };
}

/** A condition that the key lies between the lowest and highest of `keys`. A flow with a `bound` tests only one end. */
function rangeOf({ key, from: { bound } }: KeyFlow, keys: KeySet): Expression | undefined {
  if (!hasRanges(key.type) && !(bound && (isNumber(key.type) || isString(key.type)))) return undefined;
  const values = 'range' in keys ? keys.range : keys.values;
  const extreme = (sign: number): Expression =>
    constant(
      values.reduce((best, each) => (compareValues(each, best, key.type) * sign > 0 ? each : best)),
      key.type,
    );
  if (bound) return compare(bound, key, extreme(bound.startsWith('<') ? 1 : -1));
  return and([compare('>=', key, extreme(-1)), compare('<=', key, extreme(1))]);
}

export function narrow(
  fragment: Fragment,
  connector: Connector,
  found: readonly (readonly [KeyFlow, KeySet])[],
): Narrowing {
  const perRead = connector.keysPerRead ?? 0;
  const count = (keys: KeySet): number => ('values' in keys ? keys.values.length : Infinity);
  const ranked = found.toSorted(
    ([a, aKeys], [b, bKeys]) =>
      Number(a.from.bound !== undefined) - Number(b.from.bound !== undefined) ||
      shareOf(fragment, a.key, count(aKeys)) - shareOf(fragment, b.key, count(bKeys)) ||
      count(aKeys) - count(bKeys) ||
      0,
  );
  const conditions: Expression[] = [];
  const notes: string[] = [];
  let batches: Expression[] = [];
  let share = 1;
  /**
   * Offers the source one more condition beside each batch of keys, as it may take it with one and not another. Gives
   * the first answer that is not exact, if any.
   */
  const offer = (added: Expression): Offer | undefined => {
    const offers = (batches.length > 0 ? batches : [TRUE]).map((batch) =>
      connector.offer?.(narrowedPlan(fragment, [...conditions, ...conjuncts(batch), added])),
    );
    return offers.find((each) => each?.answer !== 'exact') ?? offers[0];
  };
  // With several batches the source must filter exactly. Otherwise two batches could return the same row.
  const takes = (given: Offer | undefined, exactly = batches.length > 1): boolean =>
    (exactly ? ['exact'] : ['exact', 'inexact']).includes(given?.answer ?? 'no');
  /** The keys in lists that the source takes, or none. Lists that it finds too large are halved. */
  const listsOf = (key: Expression, values: readonly Value[], size: number): Expression[] => {
    const needed = Math.ceil(values.length / size);
    const scansAllowed = originOf(fragment, key)?.source.indexed ? Infinity : MOST_SCANS;
    if (batches.length > 0 ? values.length > Math.min(size, FEW_ROWS) : needed > scansAllowed) return [];
    const lists = Array.from({ length: needed }, (_, batch) =>
      keyList(key, values.slice(batch * size, (batch + 1) * size)),
    );
    // Every batch is offered, since any may hold a key that the source cannot compare exactly.
    for (const list of lists) {
      const given = offer(list);
      if (takes(given, needed > 1 || batches.length > 1)) continue;
      const half = Math.ceil(Math.min(size, values.length) / 2);
      return given?.answer === 'no' && given.tooLarge && half >= SHORTEST_LIST
        ? listsOf(key, values, half)
        : [];
    }
    return lists;
  };

  for (const [index, [flow, keys]] of ranked.entries()) {
    const { key } = flow;
    if (count(keys) === 0)
      return { reads: [], share: 0, notes: [`not read: there are no keys from ${donorName(flow)}`] };
    const { bound } = flow.from;
    if (!bound && ranked.slice(0, index).some(([other]) => sameExpression(other.key, key))) continue;
    const lists =
      !bound && 'values' in keys && isWorthSending(fragment, key, count(keys))
        ? listsOf(key, keys.values, perRead)
        : [];
    if (lists.length > 0) {
      if (batches.length === 0) batches = lists;
      else conditions.push(...lists);
      share *= shareOf(fragment, key, count(keys));
      notes.push(`${count(keys)} ${count(keys) === 1 ? 'key' : 'keys'} from ${donorName(flow)}`);
      continue;
    }
    const range = rangeOf(flow, keys);
    if (range && takes(offer(range))) {
      conditions.push(range);
      notes.push(`${bound ? 'a bound' : 'the range of the keys'} from ${donorName(flow)}`);
    }
  }
  const reads =
    batches.length === 0
      ? [narrowedPlan(fragment, conditions)]
      : batches.map((batch) => narrowedPlan(fragment, [...conditions, batch]));
  return { reads, share: Math.max(share, 1 / estimateRows(fragment)), notes };
}
