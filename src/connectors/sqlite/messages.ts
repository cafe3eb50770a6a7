/** What nirv and a reader process say to each other. Each request gets one reply before the next is sent. */
import type { Table, TableColumn, TableName } from '../../sql/plan/table.js';
import type { Value } from '../../sql/values/value.js';
import type { RemoteStatement } from '../../sql/writer/statement.js';
import type { PackedBatch } from './packed-batch.js';

/** One configured connector. A reader gets it as its first message. */
export interface SqliteSource {
  readonly name: string;
  readonly path: string;
  readonly writable: boolean;
  /** Type names by `table.column`. */
  readonly columnTypes: Readonly<Record<string, string>>;
  /** Seconds to wait for a writer's lock. 0 is no limit. */
  readonly lockTimeout: number;
}

export interface Description {
  readonly table: Table;
  /** Equal for as long as the description holds. */
  readonly fingerprint: string;
}

export interface Rows {
  readonly batch?: PackedBatch;
  readonly done: boolean;
}

/** A statement to run once for each of many rows. */
export interface RowStatement {
  readonly text: string;
  /** For each parameter, the column that it goes to and its place in a row. */
  readonly given: readonly { readonly column: TableColumn; readonly place: number }[];
  readonly returning: readonly TableColumn[];
}

export interface Changed {
  readonly count: number;
  readonly returned?: PackedBatch;
  readonly generatedKey?: bigint;
}

/** Part of the answer to a statement that runs in the client's time zone. */
export interface Zoned {
  /** The database uses local time, and the system's rules for the zone are missing or are not nirv's. */
  readonly lacksZone: boolean;
}

export interface Operations {
  version(): string;
  listTables(): TableName[];
  describe(name: string, knownFingerprint: string | undefined): Description | 'unchanged' | undefined;
  begin(): void;
  rollback(): void;
  /** Starts a statement and gives its first rows. */
  start(statement: RemoteStatement, zone: string): Rows & Zoned;
  next(): Rows;
  /** Ends a statement that still has rows. */
  stop(): void;

  /** Takes the file's write lock. The rest fail unless its transaction is still open. */
  beginWriting(): void;
  execute(sql: string): void;
  change(statement: RemoteStatement, zone: string): Changed & Zoned;
  changeRows(statement: RowStatement, rows: readonly (readonly Value[])[], zone: string): Changed & Zoned;
  /** A name of the table's rowid that no column hides. */
  rowidName(table: string): string | undefined;
  /** The tables with a foreign key to this one. */
  referringTo(table: string): string[];
  /** The tables that a change of this one cascades to and, if it may fire a trigger, all others. */
  disturbedBy(kind: 'update' | 'delete', table: string): string[];
  /** The column's default, as SQL. */
  defaultOf(table: string, column: string): string;
}

export type Operation = keyof Operations;

export interface Request<O extends Operation = Operation> {
  readonly operation: O;
  readonly parameters: Parameters<Operations[O]>;
}

/** A NirvError, in a form that survives the trip. */
export interface Failure {
  readonly code: string;
  readonly message: string;
  readonly hint?: string;
  readonly detail?: string;
}

export type Reply = { readonly failure: Failure } | { readonly result: unknown };
