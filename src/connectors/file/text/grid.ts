/** A grid is a file of text cells that DuckDB's CSV reader can take as it is: the user's own, or a copy. */
import { NirvError, SqlState } from '../../../sql/errors.js';
import { quoteString } from '../../../sql/writer/quote.js';
import type { LoadContext } from '../load-context.js';

export interface Grid {
  readonly path: string;
  readonly width: number;
  /** Named arguments of `read_csv`, as SQL. */
  readonly dialect: Readonly<Record<string, string>>;
  /** Whether nirv wrote it. Each line of a copy starts with a filler cell, because DuckDB skips empty lines. */
  readonly isCopy: boolean;
}

export type Row = readonly (string | null | undefined)[];

/** The longest record, in characters. One record is held in memory whole. */
export const MAX_RECORD_LENGTH = 16 * 1024 * 1024;

const DUCKDB_LINE_BYTES = 2_000_000;

export function cellName(index: number): string {
  return `c${index}`;
}

/** The arguments of `read_csv` after the paths. Cells are VARCHAR, except where `types` names another. */
export function gridArguments(grid: Grid, types: readonly (string | undefined)[] = []): string {
  const cells = Array.from({ length: grid.width }, (_, at) => `${cellName(at)}: '${types[at] ?? 'VARCHAR'}'`);
  const columns = `{${[...(grid.isCopy ? ["filler: 'VARCHAR'"] : []), ...cells].join(', ')}}`;
  const fixed = {
    auto_detect: 'false',
    hive_partitioning: 'false',
    compression: "'none'",
    strict_mode: 'true',
  };
  return Object.entries({ ...fixed, ...grid.dialect, columns })
    .map(([name, value]) => `${name} = ${value}`)
    .join(', ');
}

export function readGrid(grid: Grid): string {
  return `read_csv(${quoteString(grid.path)}, ${gridArguments(grid)})`;
}

export async function countRows(grid: Grid, loader: LoadContext): Promise<number> {
  const [counted] = await loader.query(`SELECT count(*) AS rows FROM ${readGrid(grid)}`, ['rows']);
  return Number(counted?.rows);
}

/** Writes batches of rows to a scratch file. A row may be shorter than others: the rest of it is NULL. */
export async function writeGrid(
  batches: AsyncIterable<readonly Row[]>,
  leastWidth: number,
  loader: LoadContext,
): Promise<{ readonly grid: Grid; readonly rows: number }> {
  const seen = { rows: 0, width: leastWidth, longest: 0, padded: false, multiline: false };
  async function* content(): AsyncGenerator<string> {
    for await (const batch of batches) {
      const width = batch.reduce((most, row) => Math.max(most, row.length), seen.width);
      seen.padded ||= seen.rows > 0 && width > seen.width;
      seen.width = width;
      seen.rows += batch.length;
      let text = '';
      for (const row of batch) {
        let line = '0';
        for (let at = 0; at < width; at++) {
          const cell = row[at];
          if (cell === null || cell === undefined) line += ',';
          else if (cell !== '' && !/[",\r\n]/.test(cell)) line += `,${cell}`;
          else {
            line += `,"${cell.replaceAll('"', '""')}"`;
            seen.multiline ||= /[\r\n]/.test(cell);
          }
        }
        seen.longest = Math.max(seen.longest, line.length);
        text += `${line}\n`;
      }
      yield text;
    }
  }
  const path = await loader.writeScratchFile(content());
  const lineBytes = seen.longest * 3 + 2;
  const dialect = {
    header: 'false',
    delim: "','",
    quote: `'"'`,
    escape: `'"'`,
    new_line: "'\\n'",
    allow_quoted_nulls: 'false',
    ...(seen.padded && { null_padding: 'true' }),
    // Parallel readers guess where records start, which line breaks within values can defeat.
    ...(seen.multiline && { parallel: 'false' }),
    ...(lineBytes > DUCKDB_LINE_BYTES && { max_line_size: `${lineBytes}`, buffer_size: `${lineBytes * 2}` }),
  };
  const grid = { path, width: seen.width, dialect, isCopy: true };
  const rows = await countRows(grid, loader);
  if (rows === seen.rows) return { grid, rows };
  throw new NirvError(SqlState.internalError, `a copy of ${seen.rows} rows reads back as ${rows}`);
}
