/**
 * Infers new conditions from those in a query. An inferred condition can often be pushed to a source that the
 * original cannot.
 */
import { fold } from '../../../sql/plan/evaluate.js';
import { and, conjuncts, constant, disjuncts, or, reference } from '../../../sql/plan/expression.js';
import { identityOf, sameExpression } from '../../../sql/plan/identity.js';
import type { Expression, Plan } from '../../../sql/plan/nodes.js';
import { outputIds } from '../../../sql/plan/plan.js';
import { columnsIn, hasSubquery, isVolatile, remembered, substitute } from '../../../sql/plan/traverse.js';
import type { Value } from '../../../sql/values/value.js';
import { convert } from '../binder/coercion.js';
import { canFail, touches, unwidened, within } from '../properties.js';
import { simplifyCondition } from './simplify-conditions.js';

const MOST_INFERRED = 200;

/** The column that a condition compares with constants, if that is all it does. */
function boundedColumn(condition: Expression): Expression | undefined {
  const compared =
    condition.kind === 'compare' &&
    condition.operator !== 'is not distinct from' &&
    condition.right.kind === 'constant';
  const operand = condition.kind === 'in' ? condition.operand : compared ? condition.left : undefined;
  return operand && unwidened(operand).kind === 'column' ? operand : undefined;
}

function columnEquality(condition: Expression): [Expression, Expression] | undefined {
  if (condition.kind !== 'compare' || condition.operator !== '=') return undefined;
  return [condition.left, condition.right].every((side) => unwidened(side).kind === 'column')
    ? [condition.left, condition.right]
    : undefined;
}

/** The bounds and equalities of columns that hold in every row of a plan. */
export const factsOf = remembered((plan: Plan): readonly Expression[] => {
  const useful = (conditions: readonly Expression[]): Expression[] =>
    conditions.filter((each) => boundedColumn(each) ?? columnEquality(each));
  switch (plan.kind) {
    case 'filter':
      return [...useful(conjuncts(plan.condition)), ...factsOf(plan.input)];
    case 'join':
      if (plan.type === 'inner')
        return [...useful(conjuncts(plan.condition)), ...factsOf(plan.left), ...factsOf(plan.right)];
      return plan.type === 'full' ? [] : factsOf(plan.left);
    case 'project':
    case 'aggregate': {
      const items = plan.kind === 'project' ? plan.items : plan.sets ? [] : plan.keys;
      const renames = items.flatMap(({ column, expression }) =>
        expression.kind === 'column' ? [{ column: expression.column, expression: reference(column) }] : [],
      );
      const kept = new Set(renames.map(({ column }) => column.id));
      return factsOf(plan.input)
        .filter((fact) => within(fact, kept))
        .map((fact) => substitute(fact, renames));
    }
    case 'sort':
    case 'limit':
    case 'window':
    case 'unnest':
      return factsOf(plan.input);
    default:
      return [];
  }
});

/** Given `from = to` and a comparison of `from` with constants, the same comparison of `to`. */
function carried(bound: Expression, from: Expression, to: Expression): Expression | undefined {
  const operand = boundedColumn(bound);
  if (!operand || !sameExpression(unwidened(operand), unwidened(from))) return undefined;
  // If the column is still under a cast, its constant did not fit the column's type, and may not fit the type of `to`
  // either.
  if (operand.kind === 'cast' && operand.type.kind !== 'text' && !sameExpression(operand, from))
    return undefined;
  const widen = (value: Value): Expression =>
    operand.type.kind === 'text' || operand.type.kind === 'varchar' || operand.type.kind === 'bpchar'
      ? constant(value, to.type)
      : convert(constant(value, operand.type), to.type);
  if (bound.kind === 'compare' && bound.right.kind === 'constant')
    return simplifyCondition({ ...bound, left: to, right: widen(bound.right.value) });
  if (bound.kind !== 'in') return undefined;
  const values = bound.values.map(widen);
  if (!values.every((each) => each.kind === 'constant')) return undefined;
  return simplifyCondition({ ...bound, operand: to, values: values.map((each) => each.value) });
}

/** From `a = b` and `a < 5` comes `b < 5`. Gives only what is new. */
export function inferAcrossEqualities(conditions: readonly Expression[]): Expression[] {
  const equalities = conditions
    .map(columnEquality)
    .flatMap((sides) => (sides ? [sides, [sides[1], sides[0]] as const] : []));
  // A list of shipped keys is long, so it is not copied. The source's own join has the same effect.
  const bounds = conditions.filter((each) => boundedColumn(each) && !(each.kind === 'in' && each.shipped));
  const known = new Set(bounds.map(identityOf));
  const given = bounds.length;
  for (let next = 0; next < bounds.length && bounds.length < given + MOST_INFERRED; next++) {
    for (const [from, to] of equalities) {
      const inferred = carried(bounds[next] as Expression, from, to);
      if (!inferred || canFail(inferred) || known.has(identityOf(inferred))) continue;
      known.add(identityOf(inferred));
      bounds.push(inferred);
    }
  }
  return bounds.slice(given);
}

/** From `(a.x = 1 AND b.y = 2) OR (a.x = 3 AND b.y = 4)` comes `a.x = 1 OR a.x = 3`, for the side with `a`. */
export function inferFromOr(condition: Expression, side: Plan): Expression[] {
  const ids = outputIds(side);
  if ((condition.kind !== 'or' && condition.kind !== 'let') || within(condition, ids)) return [];
  const implied = (node: Expression): Expression => {
    if (node.kind === 'and') return and(node.args.map(implied));
    if (node.kind === 'or') return fold(or(disjuncts(node).map(implied)));
    // Only the body of a `let` is looked at. Its tests of the `let` value read a column that neither side has, so they
    // are left out.
    if (node.kind === 'let' && !within(node, ids)) return implied(node.body);
    const movable =
      touches(node, ids) && within(node, ids) && !canFail(node) && !isVolatile(node) && !hasSubquery(node);
    return movable ? node : and([]);
  };
  return conjuncts(simplifyCondition(implied(condition))).filter((each) => columnsIn(each).size > 0);
}
