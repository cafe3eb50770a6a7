/** Explicit casts. */
import type { TypeName } from 'libpg-query';
import { didYouMean, NirvError, SqlState, unsupported } from '../../../sql/errors.js';
import { constant } from '../../../sql/plan/expression.js';
import type { Expression } from '../../../sql/plan/nodes.js';
import { castsExplicitly } from '../../../sql/types/casts.js';
import { SCALAR_KINDS, TYPE_CATALOG } from '../../../sql/types/catalog.js';
import {
  arrayOf,
  baseType,
  INT4,
  INTERVAL,
  namedType,
  sameType,
  TEXT,
  typeName,
  type SqlType,
} from '../../../sql/types/sql-type.js';
import { parseInterval, type TimeUnit } from '../../../sql/values/interval.js';
import { constantText, namesOf } from '../../parser/statement.js';
import { convert, toKind } from './coercion.js';
import { builtIn } from './overloads.js';

const UNMODELLED =
  /^(reg\w+|oid|name|char|money|inet|cidr|macaddr8?|bit|varbit|timetz|xml|ts(vector|query)|jsonpath|\w+range|point|line|lseg|box|path|polygon|circle|record|[xct]id|pg_\w+)$/;

/** The bits by which the parser names an interval's fields, least significant field first. */
const INTERVAL_FIELDS: readonly (readonly [TimeUnit, number])[] = [
  ['second', 1 << 12],
  ['minute', 1 << 11],
  ['hour', 1 << 10],
  ['day', 1 << 3],
  ['month', 1 << 1],
  ['year', 1 << 2],
];

function modifiersOf({ typmods = [] }: TypeName): number[] {
  return typmods.map((modifier) => Number(constantText(modifier)));
}

export function bindTypeName(node: TypeName): SqlType {
  const name = namesOf(node.names).at(-1) ?? '';
  const modifiers = modifiersOf(node);
  const type = UNMODELLED.test(name) ? undefined : namedType(name, modifiers);
  if (!type) {
    if (UNMODELLED.test(name)) throw unsupported(`type ${name}`);
    const known = SCALAR_KINDS.flatMap((kind) => [kind, TYPE_CATALOG[kind].name]);
    throw new NirvError(SqlState.undefinedObject, `type "${name}" does not exist`, {
      hint: didYouMean(name, known),
    });
  }
  const [first = 1, second = 0] = modifiers;
  const most = type.kind === 'numeric' ? 1000 : 10485760;
  if (!sameType(type, baseType(type)) && !(first >= 1 && first <= most && Math.abs(second) <= 1000)) {
    throw new NirvError(
      SqlState.invalidParameterValue,
      `the modifiers of type ${typeName(type)} are out of range`,
    );
  }
  return node.arrayBounds ? arrayOf(type) : type;
}

export function castTo(operand: Expression, type: SqlType, zone: string): Expression {
  if (!castsExplicitly(operand.type, type)) {
    throw new NirvError(
      SqlState.cannotCoerce,
      `cannot cast type ${typeName(baseType(operand.type))} to ${typeName(baseType(type))}`,
    );
  }
  // A cast to plain `numeric` keeps the operand's precision and scale.
  const element = type.kind === 'array' ? type.element : type;
  return element.kind === 'numeric' && element.precision === undefined
    ? toKind(operand, type, zone)
    : convert(operand, type, zone);
}

/**
 * Binds an explicit cast. An interval's fields, as in `INTERVAL '1' DAY`, guide the parsing of a literal but not of a
 * parameter.
 */
export function bindCast(
  operand: Expression,
  target: TypeName,
  zone: string,
  isLiteral: boolean,
): Expression {
  const type = bindTypeName(target);
  const [first, second] = modifiersOf(target);
  const rounded = (value: Expression, decimals: number | undefined): Expression =>
    decimals === undefined ? value : builtIn('nirv_round_seconds', value, constant(decimals, INT4));
  if (type.kind.startsWith('time')) return rounded(castTo(operand, type, zone), first);
  const fields = INTERVAL_FIELDS.filter(([, bit]) => (first ?? 0) & bit).map(([unit]) => unit);
  const [least] = fields;
  if (type.kind !== 'interval' || !least) return castTo(operand, type, zone);
  const value =
    isLiteral && operand.kind === 'constant' && operand.type.kind === 'unknown' && operand.value !== null
      ? constant(parseInterval(operand.value as string, fields), INTERVAL)
      : castTo(operand, type, zone);
  return least === 'second' ? rounded(value, second) : builtIn('date_trunc', constant(least, TEXT), value);
}
