import type { Expression, ExpressionOf, Frame, SortKey } from '../plan/expression.js';
import type {
  AggregateFunction,
  RenderedAggregate,
  Rendering,
  ScalarFunction,
} from '../functions/definition.js';
import type { Plan, PlanOf } from '../plan/plan.js';
import type { Table, TableColumn } from '../plan/table.js';
import type { SqlType } from '../types/sql-type.js';
import type { Value } from '../values/value.js';
import type { BoundValue } from './context.js';

export type DialectName = 'duckdb' | 'postgres' | 'mysql' | 'sqlite';

/** These have few functions in common with PostgreSQL, and list those themselves. */
export type WarehouseName = 'trino' | 'snowflake' | 'flight';

/** Thrown while writing SQL, when a dialect cannot say something with PostgreSQL's meaning. */
export class Unrenderable extends Error {
  constructor(readonly reason: string) {
    super(reason);
  }
}

/** The statement is too large for its source. */
export class TooLarge extends Unrenderable {}

export type Feature =
  /** A derived table may refer to the tables beside it. */
  | 'lateral'
  /** A derived table may refer to an enclosing query. */
  | 'correlated derived table'
  | 'full join'
  | 'semi join syntax'
  /** Any equality makes a join fast. Without this, only an index does. */
  | 'hash join'
  | 'grouping sets'
  | 'aggregate filter'
  | 'nulls first and last'
  | 'groups frame'
  | 'range frame'
  | 'values list'
  | 'recursion'
  | 'arrays'
  /** A scalar subquery that gives several rows is an error. */
  | 'checked scalar subquery'
  | 'quantified comparison'
  /** `CASE x WHEN …` computes `x` once. */
  | 'simple case'
  /** `NULLIF(x, y)` computes `x` once, and compares as `=` does. */
  | 'nullif'
  /** Expressions may be repeated where they are used, which keeps statements flat and readable. */
  | 'inlining'
  /** The same, over the keys and aggregates of a grouped query. */
  | 'inlining after grouping'
  /** Comparing numbers of different exact types needs no cast, so an index still applies. */
  | 'mixed comparison'
  /** A product may be the lowest bigint. MySQL calls that an overflow, and MariaDB does not. */
  | 'lowest product';

/** What values are wanted for. `group` and `sort` compare values of one expression; the others, of two. */
export type KeyPurpose = 'equality' | 'order' | 'group' | 'sort';

export interface ColumnReading {
  /** Gives the column's value, in the type and with the meaning that nirv has for it. */
  readonly sql: string;
  /** Whether the bare column will do where it is only fetched. */
  readonly fetchBare?: boolean;
}

/** The other side of a comparison with a stored column: constants, or another stored column. */
export type Counterpart = { readonly values: readonly Value[] } | { readonly column: TableColumn };

/** A relation that the engine supplies to DuckDB, with the names of its columns in order. */
export interface Supplied {
  readonly sql: string;
  readonly names: readonly string[];
}

/** A dialect is only its differences. The writer does the rest, and functions bring their own renderings. */
export interface Dialect {
  readonly name: DialectName | WarehouseName;
  /** The server's major version, where a rendering depends on it. */
  readonly version?: number;
  readonly features: ReadonlySet<Feature>;
  /** Goes before a function's name, so that no function of the source's own can stand in for it. */
  readonly builtInPrefix?: string;
  /** A PostgreSQL collation with Unicode case rules, quoted. */
  readonly caseCollation?: string;
  /** What LIMIT says when there is only an OFFSET. */
  readonly noLimit: string;
  readonly maxParameters: number;
  readonly notDistinct: string;

  identifier(name: string): string;
  /** Whether it can compute with values of a type, and not just fetch them. */
  computes(type: SqlType): boolean;
  literal(value: Value, type: SqlType): string;
  /** Undefined when it has no cast with PostgreSQL's meaning. */
  cast(sql: string, cast: ExpressionOf<'cast'>): string | undefined;
  /** Makes sure that a result has its type. `collated` says that a COLLATE inside it may leak out. */
  typed(sql: string, type: SqlType, collated?: boolean): string;
  /** What to compare in a value's place, so that the outcome is PostgreSQL's. */
  key(sql: string, type: SqlType, purpose: KeyPurpose): string;
  column(sql: string, source: TableColumn, table: Table): ColumnReading;
  /** Whether comparing the bare column keeps every row that the exact test keeps, so that its index can serve. */
  prefilters(source: TableColumn, operator: string, other: Counterpart): boolean;
  /** Tests membership in values that travel as bound parameters. */
  membership(
    sql: string,
    type: SqlType,
    values: readonly Value[],
    bind: (value: Value, type: SqlType) => string,
  ): string;
  placeholder(position: number): string;

  /** How to write a comparison's operator, `IN` or `notDistinct` for operands of this type, if not as it is. */
  comparison?(operator: string, type: SqlType): string;
  /** Whether a cast that changes no value must still be written before a comparison. */
  comparesOnlyAfterCast?(from: SqlType, to: SqlType): boolean;
  /** Chooses a function's rendering, in place of the function table's entry for this dialect. */
  scalarRendering?(definition: ScalarFunction, args: readonly Expression[]): Rendering | undefined;
  aggregateRendering?(
    definition: AggregateFunction,
    args: readonly Expression[],
  ): Rendering<RenderedAggregate> | undefined;
  /** Whether the source takes a statement of this size. */
  fits?(text: string, parameters: readonly BoundValue[]): boolean;
  /**
   * Whether an index of type `indexed` could round or cut the `key` that is looked up in it. `source` is the key's
   * stored column, and `isConstant` says that `key` is the tightest type of one value.
   */
  altersKey?(indexed: SqlType, key: SqlType, from: { source?: TableColumn; isConstant: boolean }): boolean;
  /** Where `prefilters` says no: a wider test of the bare column against constants, which keeps every row. */
  roughTest?(
    sql: string,
    source: TableColumn,
    operator: string,
    values: readonly Value[],
  ): string | undefined;
  /** The clause, where it is not PostgreSQL's. */
  limit?(node: PlanOf<'limit'>): string;
  /** A window's frame clause, for a database that takes only some. */
  frame?(frame: Frame, order: readonly SortKey[]): string;
  /** False when no subquery may read the query around it. */
  readonly correlates?: boolean;
  /** More terms to group by, for a database that would look at only part of this key. */
  extraGroupKeys?(sql: string, type: SqlType): readonly string[];
  /** Set when a computed column of a view or a derived table may not turn to NULL under an outer join. */
  readonly mispadsMergedColumns?: boolean;
  /** Set when it may drop a sort key above grouping sets, on finding that key constant or equal to another below them. */
  readonly missortsGroupingSets?: boolean;
  /** Writes `min` or `max` of text, for a database whose own is faulty. */
  extremeText?(sql: string, aggregate: (sql: string) => string): string;
  /** Set when keys are stand-ins, from which the values cannot be had back. */
  readonly standInKeys?: boolean;
  /** Computes each value once, for a body that uses it several times. */
  share?(values: readonly string[], body: (values: readonly string[]) => string): string;
  /** Calls a function's JavaScript. */
  callback?(definition: ScalarFunction, sql: readonly string[], call: ExpressionOf<'call'>): string;
  /** Where a scan's or a fragment's rows are, when not in a table of that name. */
  supply?(leaf: Plan): Supplied | undefined;
}
