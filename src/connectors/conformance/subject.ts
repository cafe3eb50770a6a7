import type { Field, SqlType } from '../../sql/types/sql-type.js';
import type { Value } from '../../sql/values/value.js';
import type { Connector } from '../contract.js';

export type Rows = readonly (readonly Value[])[];

/** What the suite needs to know about the connector under test. */
export interface Subject {
  /**
   * Makes a table at the source, in place of any of that name. It is awaited. A string that it gives is
   * the name that the connector knows the table by: `orders.csv` for `orders`. Tables may be left behind.
   */
  createTable(name: string, fields: readonly Field[], rows: Rows): unknown;

  /** Called for each check, after its tables are made. The suite closes the connector. */
  open(): Promise<Connector> | Connector;

  /**
   * The type that a column made as `type` is described as, or undefined if the source has no such
   * column. Each value must come back as its text would be read in that type, and a boolean held as a
   * number as 0 or 1. Without this, every type is held as itself. `int4` and `text` must be held.
   */
  holds?(type: SqlType): SqlType | undefined;

  /** False for a value that the source cannot store, such as `NaN`. It is given as PostgreSQL prints it. */
  holdsValue?(text: string, type: SqlType): boolean;

  /** Adds rows from outside the connector. One that has `reserve` needs it, to show its snapshots. */
  insertRows?(name: string, fields: readonly Field[], rows: Rows): unknown;

  /** The most connections that the opened connector makes. `DEFAULT_POOL_SIZE` when absent. */
  readonly poolSize?: number;

  /** What the source cannot have. The suite leaves those checks out. */
  readonly lacks?: readonly (
    'altered tables' | 'empty tables' | 'awkward table names' | 'awkward column names'
  )[];
}

export const DEFAULT_POOL_SIZE = 3;
