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
  /** The file's own, or a stand-in's in the scratch directory. */
  readonly path: string;
  /** A copy stays as it was described, whatever happens to the file. */
  readonly isCopy: boolean;
  /** The reader's arguments after the path. */
  readonly arguments: string;
  /** Files of different layouts cannot share a call of the reader, even with the same arguments. */
  readonly layout?: string;
  /** SQL for each column of the table. Undefined where the file lacks it. */
  readonly values: readonly (string | undefined)[];
}

/** Some files as one table. */
export interface Assembly {
  readonly columns: readonly FileColumn[];
  /** One for each file, in their order. */
  readonly scans: readonly FileScan[];
  readonly notices: readonly FileNotice[];
}

export interface FileColumn extends TableColumn {
  /** What a query that uses this column fails with. The others stay readable. */
  readonly refusal?: NirvError;
}

export interface FileTable extends Table, Assembly {
  readonly columns: readonly FileColumn[];
  /** Equal for two descriptions that were made from the same loads, with the same options. */
  readonly basis: string;
}

/**
 * Files that read alike share one call of their reader. The calls are joined by UNION ALL, so DuckDB
 * pushes filters into each, and drops those whose partition values rule them out.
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
