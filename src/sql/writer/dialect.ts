/** What the SQL writer asks of a dialect. A dialect holds only its differences, and the writer knows none by name. */
import type { AggregateFunction, ScalarFunction } from '../functions/definition.js';
import type { AggregateCall, Expression, ExpressionOf, Frame, Plan, PlanOf, SortKey } from '../plan/nodes.js';
import type { Table, TableColumn } from '../plan/table.js';
import type { SqlType } from '../types/sql-type.js';
import type { Value } from '../values/value.js';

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
  /** It builds an index on a bare column when a join needs one. */
  | 'automatic index'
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
  /** A computed column may be repeated where it is used, which keeps statements flat and readable. */
  | 'inlining'
  /** The same, for the keys and aggregates of a grouped query. */
  | 'inlining after grouping'
  /** Comparing numbers of different exact types needs no cast, so an index still applies. */
  | 'mixed comparison'
  /** It runs a correlated subquery as a join, and not once for each outer row. */
  | 'decorrelation'
  /** A subquery of an UPDATE or a DELETE sees the rows as they were before the statement. */
  | 'stable reads in changes'
  /** Every assignment of an UPDATE sees the row as it was. */
  | 'simultaneous assignment'
  /** `UPDATE … SET c = DEFAULT`. */
  | 'set default'
  /** `DELETE FROM t AS alias`. */
  | 'delete alias';

/** What values are compared for. `group` and `sort` compare values of one expression, and the others those of two. */
export type KeyPurpose = 'equality' | 'order' | 'group' | 'sort';

export interface BoundValue {
  readonly type: SqlType;
  readonly value: Value;
}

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

/** A call of a scalar function, as its rendering sees it. */
export interface RenderedCall {
  readonly name: string;
  /** The arguments as SQL. Each is safe to use as an operand, and more than once. */
  readonly sql: readonly string[];
  readonly args: readonly Expression[];
  readonly type: SqlType;
  readonly dialect: Dialect;
  /** In DuckDB, the same call made through JavaScript, for the rows that a fast path cannot take. */
  readonly callback: () => string;
}

export interface RenderedAggregate extends Omit<RenderedCall, 'callback'> {
  readonly call: AggregateCall;
  /** Writes an aggregate with this call's DISTINCT, ORDER BY, FILTER and OVER. */
  readonly aggregate: (
    name: string,
    args: readonly string[],
    options?: { readonly distinct: boolean },
  ) => string;
}

/**
 * SQL that computes a function exactly as PostgreSQL does. It is a template, in which `$0` is the function's name
 * and `$1` its first argument, or a function that gives undefined for the calls that it cannot write.
 */
export type Rendering<Call = RenderedCall> = string | ((call: Call) => string | undefined);

export interface Dialect extends Workarounds {
  /** For messages only. */
  readonly name: string;
  readonly features: ReadonlySet<Feature>;
  /** Goes before a function's name, so that no function of the source's own can stand in for it. */
  readonly builtInPrefix?: string;
  /** What LIMIT says when there is only an OFFSET. */
  readonly noLimit: string;
  readonly maxParameters: number;
  /** Its operator for `IS NOT DISTINCT FROM`. */
  readonly notDistinct: string;

  identifier(name: string): string;
  /** Whether it can compute with values of a type, and not just fetch them. */
  computes(type: SqlType): boolean;
  literal(value: Value, type: SqlType): string;
  /** Undefined when it has no cast with PostgreSQL's meaning. */
  cast(sql: string, cast: ExpressionOf<'cast'>): string | undefined;
  /**
   * Casts a result to its type, where the database might give another. `collated` says that a COLLATE inside it could
   * carry over to the expressions around it.
   */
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
  /** With no rendering, a source is not given the call. */
  scalarRendering(definition: ScalarFunction, args: readonly Expression[]): Rendering | undefined;
  aggregateRendering(
    definition: AggregateFunction,
    args: readonly Expression[],
  ): Rendering<RenderedAggregate> | undefined;

  /** Whether a plain ORDER BY in this direction puts NULLs first. Without it, every sort key says where they go. */
  nullsFirst?(descending: boolean): boolean;
  /** How to write a comparison's operator, `IN` or `notDistinct` for operands of this type, if not as it is. */
  comparison?(operator: string, type: SqlType): string;
  /** Whether a cast that changes no value must still be written before a comparison. */
  comparesOnlyAfterCast?(from: SqlType, to: SqlType): boolean;
  /** Whether the source takes a statement of this size. */
  fits?(text: string, parameters: readonly BoundValue[]): boolean;
  /** Where `prefilters` says no: a wider test of the bare column against constants, which keeps every row. */
  roughTest?(
    sql: string,
    source: TableColumn,
    operator: string,
    values: readonly Value[],
  ): string | undefined;
  /** The LIMIT clause, where it is not PostgreSQL's. */
  limit?(node: PlanOf<'limit'>): string;
  /** A window's frame clause, for a database that takes only some. */
  frame?(frame: Frame, order: readonly SortKey[]): string;
  /** A set-returning call that counts from 1 to the length of the longest of these arrays, where it is not PostgreSQL's. */
  ordinality?(arrays: readonly string[]): string;
  /** False when no subquery may read the query around it. */
  readonly correlates?: boolean;
  /** Set when `key` gives a stand-in that cannot be turned back into the value, such as a sort key for a numeric. */
  readonly standInKeys?: boolean;
  /** Set when a rendering's result may have another type than PostgreSQL's, and so must go through `typed`. */
  readonly castsResults?: boolean;
  /** Computes each value once, for a body that uses it several times. */
  share?(values: readonly string[], body: (values: readonly string[]) => string): string;
  /** Calls a function's JavaScript. */
  callback?(definition: ScalarFunction, sql: readonly string[], call: ExpressionOf<'call'>): string;
  /** Where a scan's or a fragment's rows are, when not in a table of that name. */
  supply?(leaf: Plan): Supplied | undefined;
}

/** The ways in which the writer can step round a database's faults and gaps. Each dialect says why it needs one. */
interface Workarounds {
  /** Gives another plan with the same rows, to be written in a node's place. `readsOuter` is about the node's own expressions. */
  rewrite?(node: Plan, readsOuter: boolean): Plan | undefined;
  /** Changes an aggregate or window call before it is written. */
  rewriteCall?(call: AggregateCall): AggregateCall;
  /** Wraps the SELECT of a derived table that has a LIMIT and reads no outer column. */
  limitedSubquery?(select: string): string;
  /** Goes before every table alias. */
  readonly aliasPrefix?: string;
  /** Each CTE is marked MATERIALIZED. */
  readonly materializesCtes?: boolean;
  /** The right side of a join becomes a derived table if it has a WHERE or a join of its own. */
  readonly nestsRightSides?: boolean;
  /** A correlated aggregate with no keys also computes `count(*)`. */
  readonly countsCorrelatedTotals?: boolean;
  /** The LIMIT clause of a grouped derived table that a correlated condition reads. */
  readonly groupedOnceLimit?: string;
  readonly fullJoinNeedsEquality?: boolean;
  /** It takes no LIMIT directly inside IN, so such a subquery becomes a derived table. */
  readonly refusesLimitInMembership?: boolean;
  /** It finds a window's partitions by sorting, so each partition key must be fit to sort by. */
  readonly sortsToPartition?: boolean;
  /** A computed column of a view or a derived table may not turn to NULL under an outer join. */
  readonly mispadsMergedColumns?: boolean;
  /** It may drop a sort key above grouping sets, on finding that key constant or equal to another below them. */
  readonly missortsGroupingSets?: boolean;
  /** More terms to group by, for a database that would look at only part of this key. */
  extraGroupKeys?(sql: string, type: SqlType): readonly string[];
  /**
   * Whether an index of type `indexed` could round or cut the `key` that is looked up in it. `source` is the key's
   * stored column, and `isConstant` says that `key` is the tightest type of one value.
   */
  altersKey?(indexed: SqlType, key: SqlType, from: { source?: TableColumn; isConstant: boolean }): boolean;
}
