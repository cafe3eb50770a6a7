/** Giving expressions the types that their places call for, by PostgreSQL's rules. */
import { NirvError, present, SqlState } from '../../../sql/errors.js';
import { fold, tightened } from '../../../sql/plan/evaluate.js';
import { compare, constant, isConstant } from '../../../sql/plan/expression.js';
import type { Expression, ExpressionOf } from '../../../sql/plan/nodes.js';
import { castsImplicitly, derivedNumeric, digitsOf, involvesZone } from '../../../sql/types/casts.js';
import {
  arrayOf,
  baseType,
  BOOL,
  FLOAT8,
  isNumber,
  isString,
  NUMERIC,
  sameType,
  TEXT,
  typeName,
  UNKNOWN,
  type SqlType,
} from '../../../sql/types/sql-type.js';
import { parseValue } from '../../../sql/values/text.js';
import type { Value } from '../../../sql/values/value.js';
import { isLoose, looseRules, type BindContext } from './environment.js';
import { loosenBranches, loosenComparison } from './loose-types.js';

/** How a literal with no type yet takes one. */
const readers = new WeakMap<Expression, (type: SqlType) => Value>();

export function untyped(text: string | null, read: (type: SqlType) => Value): Expression {
  const literal = constant(text, UNKNOWN);
  readers.set(literal, read);
  return literal;
}

export function category(type: SqlType): string {
  if (isNumber(type)) return 'number';
  if (isString(type)) return 'string';
  return type.kind === 'date' || type.kind.startsWith('time') ? 'datetime' : type.kind;
}

export function isPreferred({ kind }: SqlType): boolean {
  return (
    kind === 'float8' || kind === 'text' || kind === 'timestamptz' || kind === 'bool' || kind === 'interval'
  );
}

/** Casts to exactly this type. */
export function convert(expression: Expression, type: SqlType, zone = 'UTC'): Expression {
  const from = expression.type;
  if (sameType(from, type)) return expression;
  if (from.kind === 'unknown' && expression.kind === 'constant') {
    const read = readers.get(expression);
    return constant(
      read ? read(type) : expression.value === null ? null : parseValue(expression.value as string, type),
      type,
    );
  }
  const zoned = involvesZone(from) !== involvesZone(type);
  return fold({ kind: 'cast', type, operand: expression, ...(zoned && { zone }) });
}

/** Casts to a type's kind, keeping what is known of the value's length or digits. */
export function toKind(expression: Expression, type: SqlType, zone?: string): Expression {
  const target = baseType(type);
  if (sameType(baseType(expression.type), target)) return expression;
  const digits = target.kind === 'numeric' ? digitsOf(expression.type) : undefined;
  return tightened(convert(expression, digits ? derivedNumeric(digits.whole, digits.scale) : target, zone));
}

export function resolveUnknown(expression: Expression): Expression {
  return expression.type.kind === 'unknown' ? convert(expression, TEXT) : expression;
}

export function toBoolean(expression: Expression, place: string): Expression {
  if (castsImplicitly(expression.type, BOOL)) return convert(expression, BOOL);
  throw new NirvError(
    SqlState.datatypeMismatch,
    `argument of ${place} must be type boolean, not type ${typeName(baseType(expression.type))}`,
  );
}

/** The kind that all these types convert to, if there is one. */
export function commonKind(types: readonly SqlType[]): SqlType | undefined {
  const known = types.filter(({ kind }) => kind !== 'unknown');
  const widest = known.reduce(
    (best, type) => (castsImplicitly(best, type) && !castsImplicitly(type, best) ? type : best),
    known[0] ?? TEXT,
  );
  return known.every((type) => castsImplicitly(type, widest) && category(type) === category(widest))
    ? baseType(widest)
    : undefined;
}

/**
 * One type for values of one kind. A numeric's scale shows when it is printed, so unequal scales make
 * a variable one, unless the values are only to be compared.
 */
export function commonModifiers(types: readonly SqlType[], compared = false): SqlType {
  const first = present(types[0]);
  if (types.every((type) => sameType(type, first))) return types.find((type) => 'derived' in type) ?? first;
  if (first.kind === 'array')
    return arrayOf(
      commonModifiers(
        types.flatMap((type) => (type.kind === 'array' ? [type.element] : [])),
        compared,
      ),
    );
  if (first.kind !== 'numeric') return baseType(first);
  const digits = types.flatMap((type) => digitsOf(type) ?? []);
  const scale = digits.reduce((most, each) => Math.max(most, each.scale), 0);
  if (digits.length < types.length || (!compared && digits.some((each) => each.scale !== scale)))
    return NUMERIC;
  const whole = digits.reduce((most, each) => Math.max(most, each.whole), 0);
  return compared && whole + scale > 38 && scale > 6 ? NUMERIC : derivedNumeric(whole, scale);
}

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
  if (kind)
    return alike(
      expressions,
      kind,
      context.zone.name,
      looseRules(context).branchesShareScale === true && kind.kind === 'numeric',
    );
  const names = new Set(
    types.filter((type) => type.kind !== 'unknown').map((type) => typeName(baseType(type))),
  );
  throw new NirvError(
    SqlState.datatypeMismatch,
    `${construct} types ${[...names].slice(0, 2).join(' and ')} cannot be matched`,
  );
}

function canCompare(type: SqlType): boolean {
  return type.kind === 'array' ? canCompare(type.element) : type.kind !== 'json';
}

/** Checks that values can be grouped or sorted. */
export function comparable(expression: Expression, purpose: 'equality' | 'ordering'): Expression {
  if (canCompare(expression.type)) return resolveUnknown(expression);
  throw new NirvError(
    SqlState.undefinedFunction,
    `could not identify an ${purpose} operator for type ${typeName(expression.type)}`,
    {
      hint: 'Cast it to jsonb.',
    },
  );
}

export function noOperator(operator: string, types: readonly SqlType[]): NirvError {
  const [left = '', right] = types.map((type) => typeName(baseType(type)));
  return new NirvError(
    SqlState.undefinedFunction,
    `operator does not exist: ${right ? `${left} ${operator} ${right}` : `${operator} ${left}`}`,
    {
      hint: 'No operator matches the given name and argument types. You might need to add explicit type casts.',
    },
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
  if (kind && isString(kind))
    kind = {
      kind: has('text') ? 'text' : has('bpchar') ? 'bpchar' : 'text',
    };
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
