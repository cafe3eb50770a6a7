/** Plan nodes: immutable relational operators over bound expressions. */
import {
  and,
  conjuncts,
  reference,
  type AggregateCall,
  type Column,
  type Expression,
  type SortKey,
  type Window,
} from './expression.js';
import type { Table, TableColumn } from './table.js';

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
  /** Its order reaches the top through projections, filters and limits. */
  | { readonly kind: 'sort'; readonly input: Plan; readonly keys: readonly SortKey[] }
  | {
      readonly kind: 'limit';
      readonly input: Plan;
      readonly count?: bigint;
      readonly offset: bigint;
      /** It keeps every row, and stands over a row filter to keep other work from coming before that. */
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

/** One row of no columns: what a SELECT without FROM reads. */
export const ONE_ROW: Plan = { kind: 'values', columns: [], rows: [[]] };

export function outputColumns(plan: Plan): readonly Column[] {
  const assigned = (items: readonly { readonly column: Column }[]): Column[] =>
    items.map(({ column }) => column);
  switch (plan.kind) {
    case 'scan':
      return assigned(plan.columns);
    case 'values':
    case 'union':
    case 'recursive':
    case 'cte':
      return plan.columns;
    case 'filter':
    case 'sort':
    case 'limit':
    case 'with':
      return outputColumns(plan.input);
    case 'project':
      return assigned(plan.items);
    case 'join':
      if (plan.type === 'semi' || plan.type === 'anti') return outputColumns(plan.left);
      return [...outputColumns(plan.left), ...outputColumns(plan.right)];
    case 'aggregate':
      return assigned([...plan.keys, ...plan.aggregates]);
    case 'window':
      return [...outputColumns(plan.input), ...assigned(plan.functions)];
    case 'unnest':
      return [
        ...outputColumns(plan.input),
        ...assigned(plan.arrays),
        ...(plan.ordinality ? [plan.ordinality] : []),
      ];
    case 'fragment':
      return outputColumns(plan.plan);
  }
}

export function outputIds(plan: Plan): Set<number> {
  return new Set(outputColumns(plan).map(({ id }) => id));
}

export function passThrough(column: Column): Assignment {
  return { column, expression: reference(column) };
}

function isPassThrough({ column, expression }: Assignment): boolean {
  return expression.kind === 'column' && expression.column.id === column.id;
}

/** No node is added when there is nothing to test, and a filter on a filter becomes one. */
export function filter(input: Plan, conditions: readonly Expression[]): Plan {
  if (conditions.flatMap(conjuncts).length === 0) return input;
  if (input.kind === 'filter') return { ...input, condition: and([input.condition, ...conditions]) };
  return { kind: 'filter', input, condition: and(conditions) };
}

/** No node is added when the input already has just these columns, in this order. */
export function project(input: Plan, items: readonly Assignment[]): Plan {
  const columns = outputColumns(input);
  const same =
    columns.length === items.length &&
    items.every((item, i) => isPassThrough(item) && item.column.id === columns[i]?.id);
  return same ? input : { kind: 'project', input, items };
}

export function select(input: Plan, columns: readonly Column[]): Plan {
  return project(input, columns.map(passThrough));
}

export function join(type: JoinType, left: Plan, right: Plan, conditions: readonly Expression[]): Plan {
  return { kind: 'join', type, left, right, condition: and(conditions) };
}
