/** What the engine asks of a source that it reads. */
import type { RecordBatch } from 'apache-arrow';
import type { Column, Plan } from '../sql/plan/nodes.js';
import type { Table, TableColumn, TableName } from '../sql/plan/table.js';
import type { SqlType } from '../sql/types/sql-type.js';
import type { TimeZone } from '../sql/values/time-zone.js';
import type { Value } from '../sql/values/value.js';

/**
 * Batches in the layout of `arrowSchema`, with the columns that were asked for, in that order: always
 * at least one. The stream fetches no faster than it is read, and frees what it holds when the reader
 * stops early. It throws unless it has given every row. When aborted it throws the signal's reason.
 */
export type Batches = AsyncIterable<RecordBatch>;

export interface CallContext {
  readonly signal: AbortSignal;
  /** Tells the user something that is not an error. */
  readonly notice: (message: string, hint?: string) => void;
}

export interface ReadContext extends CallContext {
  /** The client's time zone, in which the source's own views, policies and defaults should run. UTC when absent. */
  readonly timeZone?: TimeZone;
  /** What `reserve` gave this query, if it was called. */
  readonly reservation?: Reservation;
  /** This query's counts at this connector, such as `requests` or `tokens`. Add to them: EXPLAIN ANALYZE shows them. */
  readonly usage: Record<string, number>;
  /** Reports bytes received from the source, for progress and EXPLAIN ANALYZE. */
  countBytes(bytes: number): void;
}

export interface TableRequest {
  /**
   * The table as the query names it after the connector: `['orders']` for `shop.orders`, and
   * `['sales', 'orders']` for `shop.sales.orders`. `source('…')` is split at every dot, so a file
   * name is the parts joined by dots again.
   */
  readonly path: readonly string[];
  /** The named arguments of `source()`, as text. Empty unless the connector has `tableOptions`. */
  readonly options: Readonly<Record<string, string>>;
}

/** Rows as the DataRow messages of PostgreSQL's protocol, in text format and with times in the context's time zone. */
export interface WireRows {
  readonly numRows: number;
  readonly messages: Buffer;
}

export interface Reading {
  read(context: ReadContext): Batches;
  /** The same rows under the same rules, for a client that takes them as the source sends them. */
  readonly relay?: (context: ReadContext) => AsyncIterable<WireRows>;
}

/** A plan that is kept to be run many times. */
export interface Keeping {
  /** What it reads. Each run throws `schemaChanged` unless their columns are still as described. */
  readonly tables: readonly Table[];
  /** Whether the source may keep its own plan for it too, because no value would change that. */
  readonly reusesPlan: boolean;
}

/** Takes a value for each placeholder. */
export type Template = (values: readonly Value[]) => Reading;

export interface Acceptance extends Reading {
  /** An inexact answer may hold extra rows: the engine filters again, and puts nothing else below that. */
  readonly answer: 'exact' | 'inexact';
  /** What will be asked of the source, for EXPLAIN. */
  readonly description: string;
}

export interface Refusal {
  readonly answer: 'no';
  readonly reason: string;
  /** Only the request's size stands in the way, so fewer join keys at a time may be accepted. */
  readonly tooLarge?: boolean;
}

export type Offer = Acceptance | Refusal;

/** What one query holds at a source, from before its first read until after its last. */
export interface Reservation {
  release(): Promise<void>;
}

/** A function that a connector computes. It gives NULL for any NULL argument, without being called. */
export interface SourceFunction {
  readonly name: string;
  readonly parameters: readonly SqlType[];
  readonly returns: SqlType;
  /**
   * One result for each list of arguments, in order. The lists all differ, and come from the rows that
   * are left after the query's other filters and its limits.
   */
  call(inputs: readonly (readonly Value[])[], context: ReadContext): Promise<readonly Value[]>;
}

/** A connector's abilities, apart from writing. */
export interface Reader<T extends Table = Table> {
  /** The option names that `source()` takes for this connector's tables. */
  readonly tableOptions?: readonly string[];
  /** The most join keys that one offered plan should carry. Without it, none are shipped. */
  readonly keysPerRead?: number;

  /** Queries call these by name, or as `connector.name(…)` when several connectors have one. */
  readonly functions?: readonly SourceFunction[];

  listTables(context: CallContext): Promise<readonly TableName[]>;

  /**
   * Undefined when there is no such table. It is called for every query, so that an altered table is
   * noticed: return `previous`, the last answer to this request, when a cheap check shows it still holds.
   */
  describe(request: TableRequest, context: CallContext, previous?: T): Promise<T | undefined>;

  scan(table: T, columns: readonly TableColumn[], context: ReadContext): Batches;

  /** Answers, without contacting the source, whether it can run a plan over its own tables. */
  offer?(plan: Plan): Offer;

  /** As `offer`, for a whole query whose `placeholders` stand for values that each run gives. Undefined is no. */
  template?(plan: Plan, placeholders: readonly Column[], keeping: Keeping): Template | undefined;

  /**
   * A DuckDB subquery, in parentheses, that gives these columns under their names and in their
   * `duckdbType`. The engine then reads the table in place, and no value passes through JavaScript.
   */
  inPlace?(table: T, columns: readonly TableColumn[]): string;

  /** Called after a table was read in place. Throws `schemaChanged` if it is no longer as it was described. */
  confirmUnchanged?(table: T): void;

  /** Explains an error that DuckDB raised while reading this table in place. Undefined if it is not about the table. */
  explainFailure?(table: T, message: string): Error | undefined;

  /**
   * Called before a query that reads from several places. With `snapshot`, all its reads here must see
   * the same data. Queries reserve in one order of connectors, so that small pools cannot deadlock.
   */
  reserve?(options: { readonly snapshot: boolean }, context: CallContext): Promise<Reservation>;

  /** Describes a table by its catalog, schema and name, for a cluster that queries are routed to. */
  reach?(path: readonly string[], context: CallContext): Promise<T | undefined>;

  /** Reaches the source and says what answered, such as `PostgreSQL 17.2`. */
  check?(context: CallContext): Promise<string>;

  poolFigures?(): PoolFigures | undefined;

  close?(): Promise<void>;
}

/** Connections, and the statements that wait for one. */
export interface PoolFigures {
  readonly busy: number;
  readonly idle: number;
  readonly waiting: number;
}
