import { NirvError } from '../../../sql/errors.js';
import { fold } from '../../../sql/plan/evaluate.js';
import {
  and,
  compare,
  conjuncts,
  constant,
  disjuncts,
  FALSE,
  isConstant,
  MIRRORED,
  NEGATED,
  not,
  or,
} from '../../../sql/plan/expression.js';
import { sameExpression, withoutRepeats } from '../../../sql/plan/identity.js';
import type { Expression, ExpressionOf, Plan } from '../../../sql/plan/nodes.js';
import { filter } from '../../../sql/plan/plan.js';
import {
  columnsIn,
  isVolatile,
  mapExpressions,
  transform,
  transformExpression,
} from '../../../sql/plan/traverse.js';
import { castValue, keepsValue } from '../../../sql/types/casts.js';
import type { SqlType } from '../../../sql/types/sql-type.js';
import { compareValues } from '../../../sql/values/compare.js';
import { UTC } from '../../../sql/values/time-zone.js';
import type { Value } from '../../../sql/values/value.js';

/** The value in a narrower type, if that holds it exactly. */
function narrowed(value: Value, wide: SqlType, narrow: SqlType): Value | undefined {
  try {
    const candidate = value === null ? null : castValue(value, wide, narrow, UTC);
    const fits =
      candidate !== null &&
      candidate !== 'NaN' &&
      compareValues(castValue(candidate, narrow, wide, UTC), value, wide) === 0;
    return fits ? candidate : undefined;
  } catch (error) {
    if (error instanceof NirvError) return undefined;
    throw error;
  }
}

/** The operand of a cast that keeps both order and equality. */
function beneath(side: Expression): Expression | undefined {
  if (side.kind !== 'cast' || side.operand.type.kind === 'varchar') return undefined;
  const fromDate =
    side.operand.type.kind === 'date' &&
    side.type.kind.startsWith('timestamp') &&
    (side.zone ?? 'UTC') === 'UTC';
  return fromDate || keepsValue(side.operand.type, side.type) ? side.operand : undefined;
}

/** Puts the constant on the right, and casts it instead of the column, so that the source can use its index. */
function simplifyComparison(node: ExpressionOf<'compare'>): Expression {
  const { operator, left, right } = node;
  if (operator === 'is not distinct from') return node;
  if (left.kind === 'constant' && right.kind !== 'constant')
    return simplifyComparison({ ...node, operator: MIRRORED[operator], left: right, right: left });
  const operand = beneath(left);
  const value =
    operand && right.kind === 'constant' ? narrowed(right.value, right.type, operand.type) : undefined;
  return operand && value !== undefined
    ? simplifyNode(compare(operator, operand, constant(value, operand.type)))
    : node;
}

function simplifyMembership(node: ExpressionOf<'in'>): Expression {
  const operand = beneath(node.operand);
  if (!operand) return node;
  const values = node.values
    .flatMap((value): Value[] => [narrowed(value, node.operand.type, operand.type) ?? null])
    .filter((value) => value !== null);
  return values.length === 0 ? node : simplifyMembership({ ...node, operand, values });
}

function negate(operand: Expression): Expression {
  if (operand.kind === 'not') return operand.operand;
  if (operand.kind === 'and') return or(operand.args.map(negate));
  if (operand.kind === 'or') return and(operand.args.map(negate));
  if (operand.kind !== 'compare' || operand.operator === 'is not distinct from') return fold(not(operand));
  return { ...operand, operator: NEGATED[operand.operator] };
}

/** `(a AND b) OR (a AND c)` is `a AND (b OR c)`, which often frees a join's equality. */
function factor(node: Expression): Expression {
  const branches = disjuncts(node).map(conjuncts);
  const inAll = (term: Expression): boolean =>
    !isVolatile(term) && branches.every((terms) => terms.some((each) => sameExpression(each, term)));
  const common = withoutRepeats((branches[0] ?? []).filter(inAll));
  if (common.length === 0) return node;
  return fold(and([...common, fold(or(branches.map((terms) => and(terms.filter((term) => !inAll(term))))))]));
}

function simplifyNode(given: Expression): Expression {
  const node = fold(given);
  if (node.kind === 'not') return negate(node.operand);
  if (node.kind === 'compare') return simplifyComparison(node);
  if (node.kind === 'in') return simplifyMembership(node);
  return node.kind === 'or' ? factor(node) : node;
}

/** The terms of a `let`'s body that do not read its value become conditions of their own. */
function openLet(node: ExpressionOf<'let'>): Expression {
  const terms = conjuncts(node.body);
  const inside = terms.filter((term) => columnsIn(term).has(node.column.id));
  const outside = terms.filter((term) => !inside.includes(term));
  return fold(and([...outside, fold({ ...node, body: and(inside) })]));
}

/** Simplifies a condition for a place such as WHERE, in which NULL counts as FALSE: `coalesce(x, false)` is just `x`. */
function asTest(node: Expression): Expression {
  const neverTrue = (each: Expression): boolean => isConstant(each, false) || isConstant(each, null);
  if (neverTrue(node)) return FALSE;
  if (node.kind === 'and' || node.kind === 'or') return fold({ ...node, args: node.args.map(asTest) });
  if (node.kind === 'coalesce' && node.args[0] && node.args.slice(1).every(neverTrue))
    return asTest(node.args[0]);
  if (node.kind === 'compare' && node.operator === '=' && isConstant(node.right, true))
    return asTest(node.left);
  if (node.kind === 'let') return openLet({ ...node, body: asTest(node.body) });
  if (
    node.kind === 'any' &&
    node.operator === '=' &&
    isConstant(node.operand, true) &&
    node.plan.kind === 'project'
  ) {
    const tests = node.plan.items.map(({ expression }) => asTest(expression));
    return { kind: 'exists', type: node.type, plan: filter(node.plan.input, tests) };
  }
  if (node.kind !== 'case' || !neverTrue(node.otherwise)) return node;
  const [first, ...others] = node.branches;
  return first && isConstant(first.then, true) && others.every(({ then }) => neverTrue(then))
    ? asTest(first.when)
    : node;
}

export function simplifyCondition(condition: Expression): Expression {
  return asTest(transformExpression(condition, simplifyNode));
}

/**
 * Brings conditions to the plain forms that the other rules, and the sources' indexes, recognise.
 *
 *   Filter not (5::int8 >= id::int8)            →     Filter id > 5
 *   Filter (a = b and x) or (a = b and y)       →     Filter a = b and (x or y)
 */
export function simplifyConditions(plan: Plan): Plan {
  return transform(plan, (node) =>
    mapExpressions(
      node,
      node.kind === 'filter' || node.kind === 'join'
        ? simplifyCondition
        : (expression) => transformExpression(expression, simplifyNode),
    ),
  );
}
