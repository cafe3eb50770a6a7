/**
 * The contract for plug-ins. It is published, and so it stays: it names none of the engine's types, and
 * `PluginConnector` fits it to the engine's own contract, which is free to change.
 */
import type { RecordBatch } from 'apache-arrow';

type Awaitable<T> = T | Promise<T>;

/** A plug-in's default export. It is called once, when a query first needs the source. */
export type Plugin = (settings: Settings) => Awaitable<Connector>;

export interface Settings {
  /** The connector's name in the config. */
  readonly name: string;
  /** The config's `parameters`, without `module`. The plug-in checks them. */
  readonly parameters: Readonly<Record<string, unknown>>;
  /** What relative paths in the config start from. */
  readonly baseDirectory: string;
}

/** Calls may overlap. */
export interface Connector {
  listTables(context: Context): Awaitable<readonly string[]>;
  /** Undefined when there is no such table. It is called for every query, with a name that a user wrote. */
  describe(table: string, context: Context): Awaitable<Table | undefined>;
  /** Batches from `toBatches(scan.columns, …)`. The stream must throw unless it has given every row. */
  scan(scan: Scan, context: Context): Awaitable<AsyncIterable<RecordBatch>>;
  /** Reaches the source and says what answered. */
  check?(context: Context): Awaitable<string>;
  close?(): Awaitable<void>;
}

export interface Context {
  /** Aborts when the query is cancelled or runs out of time. */
  readonly signal: AbortSignal;
  /** Tells the user something that is not an error. */
  readonly notice: (message: string, hint?: string) => void;
}

export interface Column {
  readonly name: string;
  /** As PostgreSQL names it: `integer`, `numeric(12,2)`, `text[]`. */
  readonly type: string;
}

export interface Table {
  readonly columns: readonly Column[];
  /** The columns by which the source can find rows without reading them all: see `Scan.lookups`. */
  readonly lookupColumns?: readonly string[];
  readonly estimatedRows?: number;
}

export interface Scan {
  readonly table: string;
  /** The columns that the query reads: at least one. */
  readonly columns: readonly Column[];
  /**
   * By lookup column, the only values that the query can use, each once and as PostgreSQL prints it.
   * Any of them may be ignored, because nirv tests every row again.
   */
  readonly lookups: ReadonlyMap<string, readonly string[]>;
}

/** Values by column name. Other keys are ignored. */
export type Row = object;
