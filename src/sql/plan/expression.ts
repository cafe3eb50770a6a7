/** Bound expressions: immutable, typed, and with PostgreSQL's meaning. */
import type { AggregateFunction, ScalarFunction } from '../functions/definition.js';
import type { Plan } from './plan.js';
import { BOOL, type Field, type SqlType } from '../types/sql-type.js';
import type { Value } from '../values/value.js';

/** A column of a plan. Its id is unique in the statement, so a reference survives any rewrite. */
export interface Column extends Field {
  readonly id: number;
}

export type ComparisonOperator = '=' | '<>' | '<' | '<=' | '>' | '>=';

export type Expression = { readonly type: SqlType } & (
  | { readonly kind: 'column'; readonly column: Column }
  | { readonly kind: 'constant'; readonly value: Value }
  /** `zone` is set, here and on a cast, when the result depends on the session's time zone. */
  | {
      readonly kind: 'call';
      readonly function: ScalarFunction;
      readonly args: readonly Expression[];
      readonly zone?: string;
    }
  | { readonly kind: 'cast'; readonly operand: Expression; readonly zone?: string }
  | {
      readonly kind: 'compare';
      readonly operator: ComparisonOperator | 'is not distinct from';
      readonly left: Expression;
      readonly right: Expression;
    }
  | { readonly kind: 'and' | 'or' | 'coalesce' | 'array'; readonly args: readonly Expression[] }
  | { readonly kind: 'not' | 'is-null'; readonly operand: Expression }
  /** Membership in a list of non-null values. Shipped join keys travel as bound parameters. */
  | {
      readonly kind: 'in';
      readonly operand: Expression;
      readonly values: readonly Value[];
      readonly shipped?: boolean;
    }
  | { readonly kind: 'case'; readonly branches: readonly Branch[]; readonly otherwise: Expression }
  /** Computes a value once, for a body that reads it several times as `column`. No subquery reads that column. */
  | { readonly kind: 'let'; readonly column: Column; readonly value: Expression; readonly body: Expression }
  /** A subquery refers to outer columns by their ids, like any other expression. */
  | { readonly kind: 'scalar' | 'exists'; readonly plan: Plan }
  | {
      readonly kind: 'any';
      readonly operator: ComparisonOperator;
      readonly operand: Expression;
      readonly plan: Plan;
    }
);

export type ExpressionOf<K extends Expression['kind']> = Expression & { readonly kind: K };

export interface Branch {
  readonly when: Expression;
  readonly then: Expression;
}

export interface SortKey {
  readonly expression: Expression;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

/** A call of an aggregate or window function. */
export interface AggregateCall {
  readonly function: AggregateFunction;
  readonly args: readonly Expression[];
  readonly distinct: boolean;
  readonly filter?: Expression;
  readonly order: readonly SortKey[];
}

export type FrameBound =
  | { readonly kind: 'unbounded preceding' | 'current row' | 'unbounded following' }
  | { readonly kind: 'preceding' | 'following'; readonly offset: Expression };

export interface Frame {
  readonly unit: 'rows' | 'range' | 'groups';
  readonly start: FrameBound;
  readonly end: FrameBound;
  readonly exclude?: 'current row' | 'group' | 'ties';
}

export interface Window {
  readonly partition: readonly Expression[];
  readonly order: readonly SortKey[];
  readonly frame?: Frame;
}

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
