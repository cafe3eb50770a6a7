import { stat } from 'node:fs/promises';
import { NirvError } from '../../../sql/errors.js';
import { quoteString } from '../../../sql/writer/quote.js';
import { fileVersion, type DataFile } from '../data-file.js';
import type { ReadOptions } from '../options.js';
import { stringList } from '../sql-phrases.js';
import { countRows, type Grid } from '../text/grid.js';
import type { LoadContext } from '../load-context.js';
import { countCleanRows } from './count-clean-rows.js';
import type { CsvLayout } from './layout.js';

/** Stands in as the delimiter of one column. A file that holds it is not clean, and is copied. */
const UNUSED = '\u001f';

/**
 * A UTF-8 file as its own grid, if DuckDB reads all of it as `CsvParser` would. Otherwise undefined, and
 * the parser then either tidies the file or names its fault.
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

export async function isUnchanged(file: DataFile): Promise<boolean> {
  return fileVersion(await stat(file.path, { bigint: true })) === file.version;
}
