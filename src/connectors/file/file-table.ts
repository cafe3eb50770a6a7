import type { NirvError } from '../../sql/errors.js';
import type { Table, TableColumn } from '../../sql/plan/table.js';
import { duckdbType } from '../../sql/dialects/duckdb/types.js';
import { quoteIdentifier } from '../../sql/writer/quote.js';
import type { DataFile, FileNotice } from './data-file.js';
import { stringList } from './sql-phrases.js';

/** How one file is read. */
export interface FileScan {
  readonly reader: 'read_csv' | 'read_parquet';
  readonly file: DataFile;
  /** The local path that DuckDB reads: the file itself, or a copy or link in the scratch directory. */
  readonly path: string;
  /** Whether `path` is a copy, which later changes to the file cannot affect. */
  readonly isCopy: boolean;
  /** The reader's arguments after the path. */
  readonly arguments: string;
  /** Files of different layouts cannot share a call of the reader, even with the same arguments. */
  readonly layout?: string;
  /** SQL for each column of the table. Undefined where the file lacks it. */
  readonly values: readonly (string | undefined)[];
}

/** The columns and scans of a table that is made of one or more files. */
export interface Assembly {
  readonly columns: readonly FileColumn[];
  /** One for each file, in their order. */
  readonly scans: readonly FileScan[];
  readonly notices: readonly FileNotice[];
}

export interface FileColumn extends TableColumn {
  /** The error for a query that uses this column. The table's other columns stay readable. */
  readonly refusal?: NirvError;
}

export interface FileTable extends Table, Assembly {
  readonly columns: readonly FileColumn[];
  /** Equal for two descriptions that were made from the same loads, with the same options. */
  readonly basis: string;
}

/**
 * The SQL for some columns of a table. Files with the same arguments share one call of DuckDB's reader.
 * The calls are joined by UNION ALL, so DuckDB pushes filters into each, and drops those whose partition
 * values rule them out.
 */
export function tableSubquery(table: FileTable, columns: readonly TableColumn[]): string {
  const places = columns.map(({ name }) => table.columns.findIndex((column) => column.name === name));
  const refusal = places.map((place) => table.columns[place]?.refusal).find(Boolean);
  if (refusal) throw refusal;

  const calls = new Map<string, { head: string; tail: string; paths: string[] }>();
  for (const scan of table.scans) {
    const list = columns.map(({ name, type }, index) => {
      const value = scan.values[places[index] ?? -1] ?? `CAST(NULL AS ${duckdbType(type)})`;
      return `${value} AS ${quoteIdentifier(name)}`;
    });
    const head = `SELECT ${list.join(', ') || 'NULL'} FROM ${scan.reader}(`;
    const tail = `, ${scan.arguments})`;
    const key = head + tail + (scan.layout ?? '');
    const call = calls.get(key) ?? { head, tail, paths: [] };
    call.paths.push(scan.path);
    calls.set(key, call);
  }
  return `(${[...calls.values()].map(({ head, tail, paths }) => head + stringList(paths) + tail).join(' UNION ALL ')})`;
}
