import type Database from 'better-sqlite3';
import { quoteIdentifier } from '../../../sql/writer/quote.js';

export interface Statistics {
  readonly rows?: number;
  readonly hasKeyIndex: boolean;
  /** The first column of each index, with its number of distinct values once ANALYZE has counted them. */
  readonly leadingColumns: ReadonlyMap<string | null, number | undefined>;
}

interface IndexRow {
  readonly name: string;
  readonly origin: string;
  /** Null for an expression. */
  readonly first: string | null;
}

/** Counting this far is cheap, and settles a small table whose rowids are far apart. */
const COUNTED_ROWS = 1000;
const SMALLEST_ROW_BYTES = 8;

export function readStatistics(database: Database.Database, table: string, hasRowid: boolean): Statistics {
  const indexes = database
    .prepare<[string], IndexRow>(
      `SELECT list.name, list.origin, info.name AS first
       FROM pragma_index_list(?) AS list JOIN pragma_index_info(list.name) AS info
       WHERE info.seqno = 0 AND NOT list.partial`,
    )
    .all(table);
  const analysed = readAnalysis(database, table);
  // The entry of a table without rowids bears the table's name, not that of its key.
  const entryOf = (index: IndexRow): readonly number[] | undefined =>
    analysed.get(!hasRowid && index.origin === 'pk' ? table : index.name);
  const distinctValues = (index: IndexRow): number | undefined => {
    const [rows, rowsPerValue] = entryOf(index) ?? [];
    return rows && rowsPerValue ? Math.ceil(rows / rowsPerValue) : undefined;
  };
  const analysedRows = (analysed.get(null) ?? indexes.map(entryOf).find(Boolean))?.[0];
  return {
    rows: estimateRows(database, quoteIdentifier(table), analysedRows, hasRowid),
    hasKeyIndex: indexes.some(({ origin }) => origin === 'pk'),
    leadingColumns: new Map(indexes.map((index) => [index.first, distinctValues(index)])),
  };
}

/** By index: its rows, then the rows for each value of its first column. */
function readAnalysis(database: Database.Database, table: string): Map<string | null, readonly number[]> {
  if (!database.prepare("SELECT 1 FROM sqlite_schema WHERE name = 'sqlite_stat1'").get()) return new Map();
  const sql = 'SELECT idx, CAST(stat AS TEXT) FROM sqlite_stat1 WHERE tbl = ? AND stat NOTNULL';
  const rows = database.prepare<[string], [string | null, string]>(sql).raw().all(table);
  return new Map(rows.map(([index, stat]) => [index, stat.split(' ').map(Number)]));
}

function estimateRows(
  database: Database.Database,
  table: string,
  analysed: number | undefined,
  hasRowid: boolean,
): number | undefined {
  const number = (sql: string): number => Number(database.prepare(sql).pluck().get());
  const counted = number(`SELECT count(*) FROM (SELECT 1 FROM ${table} LIMIT ${COUNTED_ROWS})`);
  if (counted < COUNTED_ROWS) return counted;
  if (analysed && analysed >= counted) return analysed;
  if (!hasRowid) return undefined;
  const span = number(`SELECT (SELECT max(_rowid_) FROM ${table}) - (SELECT min(_rowid_) FROM ${table}) + 1`);
  const room = (number('PRAGMA page_count') * number('PRAGMA page_size')) / SMALLEST_ROW_BYTES;
  return Math.max(counted, Math.min(span, room));
}
