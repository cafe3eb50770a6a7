/** Dates and timestamps that Spark writes in a way that DuckDB would read as other ones. */
import { raise } from '../../../sql/dialects/duckdb/callbacks.js';
import { SqlState } from '../../../sql/errors.js';
import type { LoadContext } from '../load-context.js';
import type { Leaf, LeafStatistics } from './statistics.js';

/** A value before `earliest` is an error. */
export interface DateLimit {
  readonly earliest: string;
  readonly problem: string;
}

const JULIAN: DateLimit = {
  earliest: '1582-10-15',
  problem:
    "a date before 1582-10-15 in Spark's legacy calendar: write the file again with the rebase modes set to CORRECTED",
};

/** Spark's day number overflows near the year 287,000, and such a value reads as one before Julian day 0. */
const OVERFLOWED: DateLimit = {
  earliest: '4714-11-24 (BC)',
  problem: 'an INT96 timestamp that is out of range: write the file again with TIMESTAMP_MICROS',
};

/** The entries of the footer in which Spark names itself. Empty for other writers. */
export async function readSparkKeys(path: string, loader: LoadContext): Promise<Map<string, string>> {
  const sql = `SELECT key, CAST(value AS VARCHAR)[:20] AS value FROM parquet_kv_metadata(${path})`;
  const rows = await loader.query(sql, ['key', 'value']);
  return new Map(
    rows.flatMap(({ key, value }) => {
      const name = /^org\.apache\.spark\.(.+)/.exec(key)?.[1];
      return name === undefined ? [] : [[name, value]];
    }),
  );
}

/** Spark counted old days in the Julian calendar until 3.0, and for INT96 until 3.1. Later it does on request. */
export function dateLimit(
  { type, converted_type }: Leaf,
  { isGregorian }: LeafStatistics,
  spark: ReadonlyMap<string, string>,
): DateLimit | undefined {
  const isJulian = (until: number, key: string): boolean =>
    spark.size > 0 && (parseFloat(spark.get('version') ?? '0') < until || spark.has(key));
  if (type === 'INT96') return isJulian(3.1, 'legacyINT96') ? JULIAN : OVERFLOWED;
  const mayBeAncient = /^(DATE|TIMESTAMP)/.test(converted_type) && !isGregorian;
  return mayBeAncient && isJulian(3, 'legacyDateTime') ? JULIAN : undefined;
}

/** @param column How the error names the column. */
export function withinLimit(value: string, { earliest, problem }: DateLimit, column: string): string {
  const failure = raise(SqlState.datetimeFieldOverflow, `${column} holds ${problem}`);
  return `CASE WHEN ${value} < '${earliest}' THEN ${failure} ELSE ${value} END`;
}
