/** What nirv and a reader process say to each other. Each request gets one reply before the next is sent. */
import type { Table, TableName } from '../../sql/table.js';
import type { RemoteStatement } from '../../sql/writer/statement.js';
import type { PackedBatch } from './packed-batch.js';

/** One configured connector. A reader gets it as its first message. */
export interface SqliteSource {
  readonly name: string;
  readonly path: string;
  /** Type names by `table.column`. */
  readonly columnTypes: Readonly<Record<string, string>>;
  /** Seconds to wait for a writer's lock. 0 is no limit. */
  readonly lockTimeout: number;
}

export interface Description {
  readonly table: Table;
  /** Equal for as long as the description holds. Empty when only describing again can tell. */
  readonly fingerprint: string;
}

export interface Rows {
  readonly batch?: PackedBatch;
  readonly done: boolean;
}

export interface Operations {
  version(): string;
  listTables(): TableName[];
  describe(name: string, knownFingerprint: string | undefined): Description | 'unchanged' | undefined;
  begin(): void;
  rollback(): void;
  /** Starts a statement and gives its first rows. */
  start(statement: RemoteStatement): Rows;
  next(): Rows;
  /** Ends a statement that still has rows. */
  stop(): void;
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
