import { stat } from 'node:fs/promises';
import { NirvError } from '../../../sql/errors.js';
import { quoteString } from '../../../sql/writer/quote.js';
import { fileVersion, type DataFile } from '../data-file.js';
import type { ReadOptions } from '../options.js';
import { cellName, readGrid, type Grid } from '../text/grid.js';
import type { Workspace } from '../workspace.js';
import type { CsvLayout } from './layout.js';

/** A control character: a file that holds it where it would matter fails the check, and is copied. */
const UNUSED = quoteString('\u001f');

/**
 * A UTF-8 file as its own grid, if DuckDB reads all of it as `CsvParser` would. Otherwise undefined, and
 * the parser then either tidies the file or names its fault.
 */
export async function ownGrid(
  file: DataFile,
  layout: CsvLayout,
  options: ReadOptions,
  workspace: Workspace,
): Promise<{ readonly grid: Grid; readonly rows: number } | undefined> {
  if (layout.skip > 0 || layout.trim || layout.headers.length === 0) return undefined;
  const dialect = {
    header: `${layout.hasHeader}`,
    delim: layout.delimiter === undefined ? UNUSED : quoteString(layout.delimiter),
    quote: quoteString(layout.quote),
    escape: quoteString(layout.quote),
    allow_quoted_nulls: `${layout.quotedNulls}`,
  };
  const nullstr = `[${['', ...(options.null_values ?? [])].map(quoteString).join(', ')}]`;
  const path = await workspace.literalPath(file);
  const grid = { path, width: layout.headers.length, dialect: { ...dialect, nullstr }, isCopy: false };

  const rows = await countTidyRows(grid, workspace);
  return rows === undefined ? undefined : { grid, rows };
}

/** Undefined if a row is ragged or blank, or holds a NUL or invalid UTF-8. */
async function countTidyRows(grid: Grid, workspace: Workspace): Promise<number | undefined> {
  // DuckDB passes over empty cells at the end of a long row. So it is given a spare column to put them
  // in, and no text is NULL: only a cell that the row lacks.
  const { width } = grid;
  const spare = {
    ...grid,
    width: width + 1,
    dialect: { ...grid.dialect, nullstr: UNUSED, null_padding: 'true' },
  };
  const cells = Array.from({ length: width }, (_, index) => cellName(index));
  const isUntidy =
    `${cellName(width - 1)} IS NULL OR ${cellName(width)} IS NOT NULL OR ` +
    `regexp_matches(concat(${cells.join(', ')}), '^[\\s\\p{Z}]*$|\\x00')`;
  // Padding is refused to parallel readers where values have line breaks.
  const serial = { ...spare, dialect: { ...spare.dialect, parallel: 'false' } };
  const checked = (await count(spare, isUntidy, workspace)) ?? (await count(serial, isUntidy, workspace));
  if (checked?.matching !== '0') return undefined;
  const asQueried = await count(grid, 'false', workspace);
  return asQueried?.rows === checked.rows ? Number(checked.rows) : undefined;
}

/** Undefined when DuckDB cannot read the grid. */
async function count(
  grid: Grid,
  condition: string,
  workspace: Workspace,
): Promise<Record<'rows' | 'matching', string> | undefined> {
  const sql = `SELECT count(*) AS rows, count(*) FILTER (${condition}) AS matching FROM ${readGrid(grid)}`;
  try {
    return (await workspace.query(sql, ['rows', 'matching']))[0];
  } catch (error) {
    workspace.signal.throwIfAborted();
    if (error instanceof NirvError) return undefined;
    throw error;
  }
}

export async function isUnchanged(file: DataFile): Promise<boolean> {
  return fileVersion(await stat(file.path, { bigint: true })) === file.version;
}
