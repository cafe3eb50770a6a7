/** Converts expressions to the types that their context requires, by PostgreSQL's rules. */
import { NirvError, present, SqlState } from '../../../sql/errors.js';
import { fold, tightened } from '../../../sql/plan/evaluate.js';
import { constant } from '../../../sql/plan/expression.js';
import type { Expression } from '../../../sql/plan/nodes.js';
import { castsImplicitly, derivedNumeric, digitsOf, involvesZone } from '../../../sql/types/casts.js';
import { descriptorOf } from '../../../sql/types/catalog.js';
import {
  arrayOf,
  baseType,
  BOOL,
  category,
  NUMERIC,
  sameType,
  TEXT,
  typeName,
  UNKNOWN,
  type SqlType,
} from '../../../sql/types/sql-type.js';
import { parseValue } from '../../../sql/values/text.js';
import type { Value } from '../../../sql/values/value.js';

/** For an untyped literal, the function that parses it once its type is known. */
const readers = new WeakMap<Expression, (type: SqlType) => Value>();

export function untyped(text: string | null, read: (type: SqlType) => Value): Expression {
  const literal = constant(text, UNKNOWN);
  readers.set(literal, read);
  return literal;
}

export function isPreferred(type: SqlType): boolean {
  return type.kind !== 'array' && descriptorOf(type).isPreferred === true;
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
 * The common length, precision and scale of types of one kind. Numerics of unequal scales get a variable scale, so
 * that each value still prints its own digits. Values that are only compared do not need that.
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

export function canCompare(type: SqlType): boolean {
  return type.kind === 'array' ? canCompare(type.element) : descriptorOf(type).equality !== 'none';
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
