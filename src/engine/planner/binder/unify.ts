/** Giving several values one type: the branches of a CASE or a UNION, or the sides of a comparison. */
import { NirvError, present, SqlState } from '../../../sql/errors.js';
import { fold } from '../../../sql/plan/evaluate.js';
import { compare, isConstant } from '../../../sql/plan/expression.js';
import type { Expression, ExpressionOf } from '../../../sql/plan/nodes.js';
import {
  baseType,
  FLOAT8,
  isString,
  NUMERIC,
  sameType,
  typeName,
  type SqlType,
} from '../../../sql/types/sql-type.js';
import { canCompare, commonKind, commonModifiers, convert, noOperator, toKind } from './coercion.js';
import { isLoose, looseRules, type BindContext } from './environment.js';
import { loosenBranches, loosenComparison } from './loose-types.js';

function alike(
  expressions: readonly Expression[],
  kind: SqlType,
  zone: string,
  compared: boolean,
): Expression[] {
  const converted = expressions.map((expression) => toKind(expression, kind, zone));
  if (compared && isString(kind)) return converted;
  const telling = converted.filter(
    (expression) => !(isConstant(expression, null) && sameType(expression.type, NUMERIC)),
  );
  const type = commonModifiers(
    (telling.length > 0 ? telling : converted).map((expression) => expression.type),
    compared,
  );
  return converted.map((expression) => convert(expression, type));
}

/** Gives the branches of a CASE, a UNION or the like one type. */
export function unify(given: readonly Expression[], construct: string, context: BindContext): Expression[] {
  const expressions = isLoose(context) ? loosenBranches(given, context) : given;
  const types = expressions.map(({ type }) => type);
  const kind = commonKind(types);
  const sharesScale = looseRules(context).branchesShareScale === true && kind?.kind === 'numeric';
  if (kind) return alike(expressions, kind, context.zone.name, sharesScale);
  const names = new Set(
    types.filter((type) => type.kind !== 'unknown').map((type) => typeName(baseType(type))),
  );
  throw new NirvError(
    SqlState.datatypeMismatch,
    `${construct} types ${[...names].slice(0, 2).join(' and ')} cannot be matched`,
  );
}

/** Gives values that are to be compared one kind and one representation. */
export function forComparison(
  given: readonly Expression[],
  operator: string,
  context: BindContext,
): Expression[] {
  const expressions = isLoose(context) ? loosenComparison(given, context) : given;
  const types = expressions.map(({ type }) => type);
  const has = (kind: string): boolean => types.some((type) => type.kind === kind);
  let kind = commonKind(types) ?? (has('time') && has('interval') ? { kind: 'interval' } : undefined);
  if (kind && isString(kind)) kind = { kind: has('bpchar') && !has('text') ? 'bpchar' : 'text' };
  // PostgreSQL compares a real with another kind of number as double precision.
  if (kind?.kind === 'float4' && types.some((type) => type.kind !== 'float4' && type.kind !== 'unknown'))
    kind = FLOAT8;
  if (!kind || !canCompare(kind)) throw noOperator(operator, types);
  return alike(expressions, kind, context.zone.name, true);
}

export function comparison(
  operator: ExpressionOf<'compare'>['operator'],
  left: Expression,
  right: Expression,
  context: BindContext,
): Expression {
  const [a, b] = forComparison([left, right], operator === 'is not distinct from' ? '=' : operator, context);
  return fold(compare(operator, present(a), present(b)));
}
