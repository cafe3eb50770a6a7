/**
 * A row filter is bound under a barrier: a limit with no count, which no optimizer, here or at a source, moves a
 * condition through. Without it, `1 / (salary - 5000) > 0` could be tried on a hidden row, and its error would tell.
 */
import { constantValue } from '../../../sql/functions/definition.js';
import type { Aggregation, Expression, Plan } from '../../../sql/plan/nodes.js';
import {
  expressionsOf,
  hasSubquery,
  inputsOf,
  nodesOf,
  operandsOf,
  subqueriesIn,
  transform,
} from '../../../sql/plan/traverse.js';
import { keepsValue } from '../../../sql/types/casts.js';
import { isFloat, isString } from '../../../sql/types/sql-type.js';

const TOTAL_FUNCTIONS = new Set('lower upper length starts_with md5'.split(' '));

const isBarrier = (node: Plan): boolean => node.kind === 'limit' && node.isBarrier === true;

/**
 * Whether an expression can neither fail on a value nor reveal one. The plans of its subqueries are checked
 * separately.
 */
export function isLeakproof(node: Expression): boolean {
  if (node.kind === 'scalar' || node.kind === 'array') return false;
  if (
    node.kind === 'cast' &&
    !keepsValue(node.operand.type, node.type) &&
    !(isString(node.operand.type) && isString(node.type))
  )
    return false;
  if (node.kind === 'call') {
    const pattern = node.function.name === '~~' ? constantValue(node.args[1]) : undefined;
    const isPlainLike = typeof pattern === 'string' && !pattern.includes('\\');
    const isTotal =
      TOTAL_FUNCTIONS.has(node.function.name) &&
      !node.function.volatile &&
      node.args.every(({ type }) => isString(type));
    if (!isPlainLike && !isTotal) return false;
  }
  return operandsOf(node).every(isLeakproof);
}

function cannotOverflow({
  call: {
    function: { name },
    args,
  },
  column,
}: Aggregation): boolean {
  return (
    ['count', 'min', 'max'].includes(name) ||
    (['sum', 'avg'].includes(name) && args[0]?.kind === 'column' && !isFloat(column.type))
  );
}

/** Whether a node is safe to run on hidden rows. `isLast` says that it runs after every filter, and so sees none. */
function leaksNothing(node: Plan, isLast: boolean): boolean {
  if (isBarrier(node)) return true;
  // An aggregate over a join does not count as last, because a rule may move it below the join.
  const staysLast =
    isLast &&
    (['project', 'sort', 'limit', 'window', 'union'].includes(node.kind) ||
      (node.kind === 'aggregate' && !nodesOf(node).some(({ kind }) => kind === 'join')));
  const computes =
    node.kind === 'window' ||
    node.kind === 'unnest' ||
    node.kind === 'recursive' ||
    (node.kind === 'aggregate' && !node.aggregates.every(cannotOverflow));
  return (
    (staysLast || (!computes && expressionsOf(node).every(isLeakproof))) &&
    expressionsOf(node)
      .flatMap(subqueriesIn)
      .every((plan) => leaksNothing(plan, false)) &&
    inputsOf(node).every((input) => leaksNothing(input, staysLast))
  );
}

/**
 * Removes the barriers when nothing in the statement could reveal a hidden row, since they keep a source from its best joins.
 *
 *   Filter id = 7                      Filter id = 7
 *   └─ Row filter                →     └─ Filter region = 'eu'
 *      └─ Filter region = 'eu'            └─ orders
 *         └─ orders
 */
export function dropNeedlessBarriers(plan: Plan): Plan {
  const barriers = nodesOf(plan).filter(isBarrier);
  if (barriers.length === 0) return plan;
  // A filter with a subquery becomes a join, which other work may come before. So may what a barrier on a view holds.
  const isJoined = nodesOf(plan).flatMap(expressionsOf).some(hasSubquery);
  const isOnTable = barriers.every((barrier) =>
    nodesOf(barrier).every((node) => node === barrier || node.kind === 'filter' || node.kind === 'scan'),
  );
  if (!isOnTable || !leaksNothing(plan, !isJoined)) return plan;
  return transform(plan, (node) => (node.kind === 'limit' && node.isBarrier ? node.input : node));
}
