/** Computing expressions in JavaScript. */
import { NirvError, SqlState } from '../errors.js';
import { castValue, numericTypeOf } from '../types/casts.js';
import { BOOL, isFixedNumeric, type SqlType } from '../types/sql-type.js';
import { compareValues } from '../values/compare.js';
import { fitNumeric, isFiniteNumeric } from '../values/decimal.js';
import { timeZone } from '../values/time-zone.js';
import type { Value } from '../values/value.js';
import { and, constant, FALSE, isConstant, or, TRUE } from './expression.js';
import type { ComparisonOperator, Expression, ExpressionOf } from './nodes.js';
import { inlined, isFreeToCopy, usesOf } from './sharing.js';
import { operandsOf } from './traverse.js';

export function evaluator({
  function: definition,
  args,
  type,
  zone = 'UTC',
}: ExpressionOf<'call'>): (values: readonly Value[]) => Value {
  const types = { args: args.map((arg) => arg.type), result: type, zone: timeZone(zone) };
  return (values) =>
    definition.strict && values.includes(null) ? null : fitted(definition.evaluate(values, types), type);
}

/** A result as its type holds it. A numeric of fixed scale has no NaN or infinity. */
export function fitted(value: Value, type: SqlType): Value {
  if (value === null || !isFixedNumeric(type)) return value;
  if (isFiniteNumeric(value as string)) return fitNumeric(value as string, type.precision, type.scale);
  throw new NirvError(
    SqlState.numericValueOutOfRange,
    `nirv cannot hold ${value as string} in a numeric of fixed scale`,
  );
}

const HOLDS: Readonly<Record<ComparisonOperator, (order: number) => boolean>> = {
  '=': (order) => order === 0,
  '<>': (order) => order !== 0,
  '<': (order) => order < 0,
  '<=': (order) => order <= 0,
  '>': (order) => order > 0,
  '>=': (order) => order >= 0,
};

/** The value of a node from those of its operands. Undefined when it is not to be computed ahead. */
function compute(node: Expression, values: readonly Value[]): Value | undefined {
  const [first = null, second = null] = values;
  switch (node.kind) {
    case 'call':
      // A series may be far too long to hold.
      return node.function.volatile || node.function.name === 'nirv_series'
        ? undefined
        : evaluator(node)(values);
    case 'cast':
      return first === null
        ? null
        : castValue(first, node.operand.type, node.type, timeZone(node.zone ?? 'UTC'));
    case 'compare':
      if (node.operator === 'is not distinct from') return compareValues(first, second, node.left.type) === 0;
      return first === null || second === null
        ? null
        : HOLDS[node.operator](compareValues(first, second, node.left.type));
    case 'not':
      return first === null ? null : !first;
    case 'is-null':
      return first === null;
    case 'in':
      return first === null
        ? null
        : node.values.some((value) => compareValues(first, value, node.operand.type) === 0);
    case 'array':
      return values;
    default:
      return undefined;
  }
}

function foldLogic(node: ExpressionOf<'and' | 'or' | 'coalesce' | 'array'>): Expression {
  const { kind, args } = node;
  if (kind === 'coalesce') {
    const kept = args.filter((arg) => !isConstant(arg, null));
    const [first = constant(null, node.type)] = kept;
    return kept.length <= 1 || first.kind === 'constant' ? first : { ...node, args: kept };
  }
  if (args.some((arg) => isConstant(arg, kind === 'or'))) return kind === 'or' ? TRUE : FALSE;
  const joined = kind === 'or' ? or(args) : and(args);
  return joined.kind === kind && operandsOf(joined).every((arg) => isConstant(arg, null))
    ? constant(null, BOOL)
    : joined;
}

function foldCase(node: ExpressionOf<'case'>): Expression {
  const possible = node.branches.filter(({ when }) => when.kind !== 'constant' || when.value === true);
  const certain = possible.findIndex(({ when }) => when.kind === 'constant');
  const branches = certain < 0 ? possible : possible.slice(0, certain);
  const otherwise = possible[certain]?.then ?? node.otherwise;
  return branches.length === 0 ? otherwise : { ...node, branches, otherwise };
}

/**
 * Simplifies one node whose operands are already folded, keeping its type. A constant that fails, such
 * as `1/0`, is left to fail when a row reaches it.
 */
export function fold(node: Expression): Expression {
  if (node.kind === 'case') return foldCase(node);
  if (node.kind === 'let')
    return isFreeToCopy(node.value) || usesOf(node.column, node.body) <= 1 ? inlined(node, fold) : node;
  if (node.kind === 'and' || node.kind === 'or' || node.kind === 'coalesce') return foldLogic(node);
  const operands = operandsOf(node);
  const strict =
    node.kind === 'call'
      ? node.function.strict
      : node.kind === 'compare' && node.operator !== 'is not distinct from';
  if (strict && operands.some((operand) => isConstant(operand, null))) return constant(null, node.type);
  const values = operands.flatMap((operand) => (operand.kind === 'constant' ? [operand.value] : []));
  if (values.length < operands.length) return node;
  try {
    const value = compute(node, values);
    return value === undefined ? node : constant(value, node.type);
  } catch (error) {
    if (error instanceof NirvError) return node;
    throw error;
  }
}

/** Gives a computed numeric constant the tightest type that holds it, so that arithmetic on it stays narrow. */
export function tightened(node: Expression): Expression {
  if (node.kind !== 'constant' || node.type.kind !== 'numeric' || node.value === null) return node;
  return node.type.precision !== undefined && !node.type.derived
    ? node
    : constant(node.value, numericTypeOf(node.value as string));
}

/** The value of an expression that reads no column. Unlike `fold`, it throws if the expression fails. */
export function evaluateConstant(node: Expression): Value | undefined {
  if (node.kind === 'constant') return node.value;
  const values = operandsOf(node).map(evaluateConstant);
  return values.includes(undefined) ? undefined : compute(node, values as Value[]);
}
