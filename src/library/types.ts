/** The public API's types. They name none of the engine's, which stay free to change. */
import type { RecordBatch } from 'apache-arrow';

/**
 * `bigint` is a bigint, smaller integers and floats are numbers, and `bytea` is a Uint8Array. What
 * JavaScript cannot hold exactly is PostgreSQL's text: `numeric`, dates, times, intervals and JSON.
 */
export type Value = null | boolean | number | bigint | string | Uint8Array | Value[];

/** A string is read as whatever type its place in the query calls for. A Date is a `timestamptz`. */
export type Parameter = null | boolean | number | bigint | string | Uint8Array | Date | readonly Parameter[];

export interface Column {
  /** The key in each row. A name that the query repeats gets a suffix: `id`, `id_2`. */
  readonly name: string;
  /** As PostgreSQL names it: `integer`, `numeric(12,2)`, `text[]`. */
  readonly type: string;
  readonly nullable: boolean;
}

export interface QueryResult {
  readonly columns: Column[];
  readonly rows: Record<string, Value>[];
}

export interface QueryOptions {
  /** The values of `$1`, `$2` and so on. */
  readonly parameters?: readonly Parameter[];
  /** Aborting cancels the query, at its sources too. */
  readonly signal?: AbortSignal;
  readonly onNotice?: (notice: { readonly message: string; readonly hint?: string }) => void;
}

/** Calls may overlap. Each has its own settings, so put a `SET` in front of the query that needs it. */
export interface Nirv {
  /** The whole result, in memory. */
  query(sql: string, options?: QueryOptions): Promise<QueryResult>;
  /**
   * The result as Arrow batches, at least one, fetched no faster than they are read. The query starts
   * with the loop and stops when the loop is left. The loop throws unless it has given every row.
   */
  stream(sql: string, options?: QueryOptions): AsyncIterable<RecordBatch>;
  /** Cancels what is running and frees every connection and temporary file. */
  close(): Promise<void>;
}
