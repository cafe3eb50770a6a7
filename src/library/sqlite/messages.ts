/** What passes between a Database and the thread that runs its engine. */
import type { MessagePort } from 'node:worker_threads';

export type StoredValue = null | number | bigint | string | Uint8Array;

export interface ColumnDefinition {
  readonly name: string;
  /** These four are null unless the column is taken straight from a table. */
  readonly column: string | null;
  readonly table: string | null;
  readonly database: string | null;
  readonly type: string | null;
}

export interface Prepared {
  readonly reader: boolean;
  readonly readonly: boolean;
  /** With their sigils, and undefined for a bare `?`. Absent for a write that fails whatever it is given. */
  readonly parameterNames?: readonly (string | undefined)[];
}

export interface Execution {
  readonly sql: string;
  readonly values: readonly StoredValue[];
  readonly safeIntegers: boolean;
  readonly take: 'none' | 'first' | 'all';
}

export interface Page {
  readonly names: readonly string[];
  readonly rows: readonly StoredValue[][];
  /** Present while there may be more rows. */
  readonly cursor?: number;
  /** The rows that the statement changed, and the connection's last new key. */
  readonly changes: number;
  readonly lastInsertRowid: bigint;
}

export interface Operations {
  open(file: string, readonly: boolean): { readonly readonly: boolean };
  prepare(sql: string): Prepared;
  columns(sql: string): ColumnDefinition[];
  start(execution: Execution): Page;
  next(cursor: number): Page;
  stop(cursor: number): void;
  exec(sql: string): void;
  close(): void;
}

export type Operation = keyof Operations;

export interface Failure {
  /** One of SQLite's result codes, or `RangeError`. */
  readonly code: string;
  readonly message: string;
  readonly hint?: string;
}

export type Reply = ({ readonly result: unknown } | { readonly failure: Failure }) & {
  readonly inTransaction: boolean;
  readonly warnings: readonly string[];
};

export interface ThreadData {
  readonly port: MessagePort;
  /** Whoever has posted something for the waiting thread adds one to this and wakes it. */
  readonly bell: Int32Array;
}
