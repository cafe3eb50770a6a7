/** The nodes of a bound query: expressions and plans. All are immutable. An expression may hold a plan, as its subquery. */
import type { AggregateFunction, ScalarFunction } from '../functions/definition.js';
import type { Field, SqlType } from '../types/sql-type.js';
import type { Value } from '../values/value.js';
import type { Table, TableColumn } from './table.js';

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

/** An output column and what computes it. A column passed through keeps its id. */
export interface Assignment {
  readonly column: Column;
  readonly expression: Expression;
}

export interface Aggregation {
  readonly column: Column;
  readonly call: AggregateCall;
}

export interface ScanColumn {
  readonly column: Column;
  readonly source: TableColumn;
}

export type JoinType = 'inner' | 'left' | 'full' | 'semi' | 'anti';

export type Plan = {
  /** Why the node's source did not take it, for EXPLAIN. */
  readonly keptLocal?: string;
} & (
  | {
      readonly kind: 'scan';
      readonly connector: string;
      readonly table: Table;
      /** What the query calls the table. */
      readonly alias: string;
      readonly columns: readonly ScanColumn[];
    }
  | {
      readonly kind: 'values';
      readonly columns: readonly Column[];
      readonly rows: readonly (readonly Expression[])[];
    }
  | { readonly kind: 'filter'; readonly input: Plan; readonly condition: Expression }
  | { readonly kind: 'project'; readonly input: Plan; readonly items: readonly Assignment[] }
  /** A right side that refers to the left side's columns is lateral. */
  | {
      readonly kind: 'join';
      readonly type: JoinType;
      readonly left: Plan;
      readonly right: Plan;
      readonly condition: Expression;
    }
  /** Also DISTINCT, as keys with no aggregates. */
  | {
      readonly kind: 'aggregate';
      readonly input: Plan;
      readonly keys: readonly Assignment[];
      readonly aggregates: readonly Aggregation[];
      /** Grouping sets, each a different list of positions in `keys`. */
      readonly sets?: readonly (readonly number[])[];
    }
  /** Adds columns to its input's. */
  | {
      readonly kind: 'window';
      readonly input: Plan;
      readonly functions: readonly (Aggregation & { readonly over: Window })[];
    }
  /** Repeats each row for every element of its arrays, side by side, the shorter ones padded with NULL. */
  | {
      readonly kind: 'unnest';
      readonly input: Plan;
      readonly arrays: readonly Assignment[];
      readonly ordinality?: Column;
    }
  /** The order is kept by the projections, filters, limits and `with` nodes above it. */
  | { readonly kind: 'sort'; readonly input: Plan; readonly keys: readonly SortKey[] }
  | {
      readonly kind: 'limit';
      readonly input: Plan;
      readonly count?: bigint;
      readonly offset: bigint;
      /** A barrier keeps every row. It stands over a row filter, so that no other work is moved before that filter. */
      readonly isBarrier?: boolean;
    }
  /** UNION ALL: inputs match `columns` by position. The other set operations are aggregates over one. */
  | { readonly kind: 'union'; readonly inputs: readonly Plan[]; readonly columns: readonly Column[] }
  /** Computes `definition` once for the `cte` nodes of that name in `input`. */
  | { readonly kind: 'with'; readonly name: string; readonly definition: Plan; readonly input: Plan }
  /** `step` reads the rows of the round before through a `cte` node of that name. */
  | {
      readonly kind: 'recursive';
      readonly name: string;
      readonly all: boolean;
      readonly anchor: Plan;
      readonly step: Plan;
      readonly columns: readonly Column[];
    }
  /** Matches its definition's columns by position. */
  | { readonly kind: 'cte'; readonly name: string; readonly columns: readonly Column[] }
  /** A piece of plan that one connector has accepted. To the plan around it, it is a leaf. */
  | { readonly kind: 'fragment'; readonly id: number; readonly connector: string; readonly plan: Plan }
);

export type PlanOf<K extends Plan['kind']> = Plan & { readonly kind: K };
