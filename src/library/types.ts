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
  /** For a write: the rows that it stored, changed or deleted. */
  readonly rowCount?: number;
}

export interface QueryOptions {
  /** The values of `$1`, `$2` and so on. */
  readonly parameters?: readonly Parameter[];
  /** Aborting cancels the query, at its sources too. */
  readonly signal?: AbortSignal;
  readonly onNotice?: (notice: { readonly message: string; readonly hint?: string }) => void;
}

export interface LoadOptions extends Omit<QueryOptions, 'parameters'> {
  /** What to do when the table exists. The default is `fail`. */
  readonly ifExists?: 'fail' | 'append' | 'truncate' | 'replace';
  /** How to read the file: the options of `source()`, such as `delimiter` or `types`. */
  readonly read?: Readonly<Record<string, string>>;
  readonly onProgress?: (progress: { readonly rows: number; readonly totalRows?: number }) => void;
}

export interface LoadResult {
  readonly action: 'created' | 'replaced' | 'appended' | 'truncated';
  readonly rowCount: number;
}

export interface RunOptions extends Omit<QueryOptions, 'parameters'> {
  /** The values of `:name`, `:'name'` and `:"name"`. */
  readonly variables?: Readonly<Record<string, string>>;
  /** Statement numbers, counted from 1, such as `3`, `2-5`, `4-` or `1,7-9`. */
  readonly range?: string;
  /** Only statements whose name holds this text. `*` stands for any. */
  readonly name?: string;
  /** Only statements whose SQL has this word. */
  readonly keyword?: string;
  /** Goes on after a check has failed, and throws at the end. An error always stops the script. */
  readonly keepGoing?: boolean;
  readonly onStatement?: (report: StatementReport) => void;
}

export interface StatementReport {
  readonly number: number;
  /** From its tag. */
  readonly name?: string;
  readonly line: number;
  /** `SELECT`, `INSERT`, `CREATE TABLE`. */
  readonly command: string;
  /** Those that it returned or changed. */
  readonly rowCount: number;
  readonly milliseconds: number;
  /** Present for a check that failed. */
  readonly failure?: CheckFailure;
}

export interface CheckFailure {
  readonly message: string;
  readonly columns: string[];
  /** The first of the offending rows, as PostgreSQL's text. */
  readonly rows: (string | null)[][];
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
  /** Puts a file's rows in a table, whole or not at all. The table is named as `source()` takes it. */
  load(file: string, table: string, options?: LoadOptions): Promise<LoadResult>;
  /** Runs the text of a script. It throws when a statement or a check fails. */
  run(script: string, options?: RunOptions): Promise<StatementReport[]>;
  /** Cancels what is running and frees every connection and temporary file. */
  close(): Promise<void>;
}
