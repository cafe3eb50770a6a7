import type { Field } from '../types/sql-type.js';

/** A table's name within one connector. No schema means the connector's default one. */
export interface TableName {
  readonly schema?: string;
  readonly name: string;
}

export interface TableColumn extends Field {
  /** The source's own name for the type. A dialect reads it to learn how to fetch the column. */
  readonly nativeType?: string;
  /** The source's collation for a text column, unless that is a PostgreSQL database's default. */
  readonly collation?: string;
  /** Its type is a PostgreSQL domain over `nativeType`. */
  readonly isDomain?: boolean;
  /** For a source that does not always enforce its declared types: set where it does. */
  readonly enforced?: boolean;
  /** nirv has no type like the source's. The column is read as text, and the source computes nothing on it. */
  readonly onlyFetched?: boolean;
  /** It is declared NOT NULL, though some of its values are read as NULL, as MySQL's zero dates are. */
  readonly refusesNull?: boolean;
  /** It is left out of `*`, and of an INSERT with no column list, as MySQL's invisible columns are. */
  readonly hidden?: boolean;
  /**
   * The column declares no type, and its sampled rows held only NULLs. It is read as text, and a number in it is an
   * error.
   */
  readonly typeUnknown?: boolean;
  /** From the source's statistics, where it keeps any. */
  readonly distinctValues?: number;
  /** Whether an index starts with this column. */
  readonly indexed?: boolean;
}

/** A table as its connector describes it. A connector may add fields for its own use. */
export interface Table extends TableName {
  /** What comes before its schema in SQL, at a source that has catalogs. */
  readonly catalog?: string;
  readonly columns: readonly TableColumn[];
  /** Only a key that the source enforces: the planner relies on it. */
  readonly primaryKey?: readonly string[];
  /** It is one of the config's views. */
  readonly isView?: boolean;
  /** The source may use the session's time zone to compute its rows, as it does for a view or a row policy. */
  readonly readsByZone?: boolean;
  /** For a table made of stored objects that have other names too, such as files: all the names of each. */
  readonly madeOf?: readonly (readonly string[])[];
  /** It can be read only for given values of some column, so it waits for every join key that could reach it. */
  readonly needsKeys?: boolean;
  /** From the source's statistics, or a guess from its size. Never a full count. */
  readonly estimatedRows?: number;
}

/** The columns that `*` stands for. */
export function shownColumns<T extends Pick<TableColumn, 'hidden'>>(columns: readonly T[]): T[] {
  return columns.filter(({ hidden }) => !hidden);
}
