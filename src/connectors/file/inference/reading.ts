import type { SqlType } from '../../../sql/types/sql-type.js';
import type { TextColumn } from '../text/text-file.js';

/** How the text of a column becomes values. */
export interface Reading {
  readonly type: SqlType;
  /** The type that DuckDB's CSV reader can parse the cells as, which is faster than any SQL over them. */
  readonly parsedAs?: string;
  /** SQL for the value, from SQL for its text, or for its parsed cell if there is `parsedAs`. */
  value(text: string, column: TextColumn): string;
  /** A notice about this reading. Its message continues a sentence that starts with the column's name. */
  readonly caveat?: Caveat;
}

export interface Caveat {
  readonly message: string;
  readonly hint: string;
}
