import { NirvError } from '../../../sql/errors.js';
import { quoteString } from '../../../sql/writer/quote.js';
import type { DataFile } from '../data-file.js';
import type { ReadOptions } from '../options.js';
import { stringList } from '../sql-phrases.js';
import { countRows, type Grid } from '../text/grid.js';
import type { LoadContext } from '../load-context.js';
import { countCleanRows } from './count-clean-rows.js';
import type { CsvLayout } from './layout.js';

/** The delimiter that DuckDB is given for a file of one column. A file that has this character is copied instead. */
const UNUSED = '\u001f';

/**
 * Uses a UTF-8 file as a grid without copying it, if DuckDB reads all of it as `CsvParser` would. Otherwise
 * gives undefined, and `CsvParser` then makes a clean copy or reports what is wrong.
 */
export async function ownGrid(
  file: DataFile,
  layout: CsvLayout,
  options: ReadOptions,
  loader: LoadContext,
): Promise<{ readonly grid: Grid; readonly rows: number } | undefined> {
  const { delimiter = UNUSED, quote, headers } = layout;
  if (layout.skip > 0 || layout.trim || headers.length === 0 || !/^[^ \x80-\uffff]$/.test(delimiter))
    return undefined;
  const rows = await countCleanRows(file, { ...layout, delimiter }, loader.signal);
  if (rows === undefined) return undefined;
  const dialect = {
    header: `${layout.hasHeader}`,
    delim: quoteString(delimiter),
    quote: quoteString(quote),
    escape: quoteString(quote),
    allow_quoted_nulls: `${layout.quotedNulls}`,
    nullstr: stringList(['', ...(options.null_values ?? [])]),
  };
  const grid = { path: await loader.literalPath(file), width: headers.length, dialect, isCopy: false };
  try {
    // DuckDB can miss rows without an error, as it does below a header that has a line break.
    return (await countRows(grid, loader)) === rows ? { grid, rows } : undefined;
  } catch (error) {
    loader.signal.throwIfAborted();
    if (error instanceof NirvError) return undefined;
    throw error;
  }
}
