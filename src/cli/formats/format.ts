import type { Field } from '../../sql/types/sql-type.js';
import type { TimeZone } from '../../sql/values/time-zone.js';
import type { Value } from '../../sql/values/value.js';

export type Row = readonly Value[];

/** The text of one result, piece by piece. */
export interface Printer {
  readonly opening: string;
  rows(rows: readonly Row[]): string | Promise<string>;
  closing(summary: { readonly rowCount: number; readonly milliseconds: number }): string | Promise<string>;
  /** Follows the rows of a query that failed, so that no reader can take them for the whole result. */
  readonly brokenOff: string;
}

export type Format = (columns: readonly Field[], zone: TimeZone) => Printer;

export const INCOMPLETE = 'nirv: the query failed and this result is incomplete';
