/** Building and taking apart the expressions of `nodes.ts`. */
import { BOOL, isInteger, type SqlType } from '../types/sql-type.js';
import type { Value } from '../values/value.js';
import type { Column, ComparisonOperator, Expression, ExpressionOf, SortKey } from './nodes.js';

let lastColumnId = 0;

export function newColumn(name: string, type: SqlType, nullable = true): Column {
  return { id: ++lastColumnId, name, type, nullable };
}

export function reference(column: Column): Expression {
  return { kind: 'column', type: column.type, column };
}

export function ascending(column: Column): SortKey {
  return { expression: reference(column), descending: false, nullsFirst: false };
}

export function constant(value: Value, type: SqlType): Expression {
  return { kind: 'constant', type, value };
}

export const TRUE = constant(true, BOOL);
export const FALSE = constant(false, BOOL);

export function isConstant(expression: Expression, value: Value): boolean {
  return expression.kind === 'constant' && expression.value === value;
}

export function compare(
  operator: ExpressionOf<'compare'>['operator'],
  left: Expression,
  right: Expression,
): Expression {
  return { kind: 'compare', type: BOOL, operator, left, right };
}

export function not(operand: Expression): Expression {
  return { kind: 'not', type: BOOL, operand };
}

export function isNull(operand: Expression): Expression {
  return { kind: 'is-null', type: BOOL, operand };
}

/** `CASE WHEN … THEN … ELSE … END`, where both results have one type. */
export function choose(when: Expression, then: Expression, otherwise: Expression): Expression {
  return { kind: 'case', type: then.type, branches: [{ when, then }], otherwise };
}

export function coalesce(first: Expression, ...others: Expression[]): Expression {
  return { kind: 'coalesce', type: first.type, args: [first, ...others] };
}

export function conjuncts(expression: Expression): readonly Expression[] {
  if (expression.kind === 'and') return expression.args.flatMap(conjuncts);
  return isConstant(expression, true) ? [] : [expression];
}

export function disjuncts(expression: Expression): readonly Expression[] {
  if (expression.kind === 'or') return expression.args.flatMap(disjuncts);
  return isConstant(expression, false) ? [] : [expression];
}

export function and(conditions: readonly Expression[]): Expression {
  const args = conditions.flatMap(conjuncts);
  return args.length > 1 ? { kind: 'and', type: BOOL, args } : (args[0] ?? TRUE);
}

export function or(conditions: readonly Expression[]): Expression {
  const args = conditions.flatMap(disjuncts);
  return args.length > 1 ? { kind: 'or', type: BOOL, args } : (args[0] ?? FALSE);
}

/** The operator that is true exactly when this one is false. */
export const NEGATED: Readonly<Record<ComparisonOperator, ComparisonOperator>> = {
  '=': '<>',
  '<>': '=',
  '<': '>=',
  '<=': '>',
  '>': '<=',
  '>=': '<',
};

/** The operator that gives the same answer with its sides swapped. */
export const MIRRORED: Readonly<Record<ComparisonOperator, ComparisonOperator>> = {
  '=': '=',
  '<>': '<>',
  '<': '>',
  '<=': '>=',
  '>': '<',
  '>=': '<=',
};

/** The start, stop and step of a constant series of integers, which streams in order and is never held as an array. */
export function seriesBounds(array: Expression): bigint[] | undefined {
  if (
    array.kind !== 'call' ||
    array.function.name !== 'nirv_series' ||
    !isInteger(array.type.kind === 'array' ? array.type.element : array.type)
  )
    return undefined;
  const bounds = array.args.flatMap((arg) =>
    arg.kind === 'constant' && arg.value !== null ? [BigInt(arg.value as number | bigint)] : [],
  );
  return bounds.length === 3 && bounds[2] !== 0n ? bounds : undefined;
}
