import { NirvError, SqlState } from '../../sql/errors.js';
import { malformedFile } from './data-file.js';
import type { FileTable } from './file-table.js';

/**
 * Errors of DuckDB's Thrift and compression libraries, which do not name the file. An `Invalid Error` that
 * names a C++ function is a fault of DuckDB itself, and is not matched.
 */
const DAMAGED_PARQUET = /^Invalid Error: (?!\w+::)|TProtocolException|decompression fail/i;

/**
 * Restates an error of DuckDB's as one about a file of this table, if it is. Text files were read whole when
 * they were described, so the likely cause of a failure in one is that it has changed since.
 */
export function explainFailure(table: FileTable, message: string): NirvError | undefined {
  const changed = changedFile(table);
  if (changed) return changed;
  const scan = table.scans.find(({ path }) => message.includes(path));
  if (scan) {
    const reason = message.split('\n')[0]?.replaceAll(scan.path, scan.file.name) ?? '';
    return malformedFile(scan.file, `could not be read: ${reason}`);
  }
  const [first, second] = table.scans;
  if (first?.reader !== 'read_parquet' || !DAMAGED_PARQUET.test(message)) return undefined;
  const name = second ? table.name : first.file.name;
  return new NirvError(SqlState.badFileFormat, `"${name}" holds damaged Parquet: ${message}`);
}

/** Throws if a file changed after its types were inferred: DuckDB would round a new 2.6 in a bigint column. */
export function checkUnchanged(table: FileTable): void {
  const changed = changedFile(table);
  if (changed) throw changed;
}

function changedFile({ scans }: FileTable): NirvError | undefined {
  const file = scans.find(({ isCopy, file }) => !isCopy && !file.storage.isUnchanged(file))?.file;
  return file && new NirvError(SqlState.schemaChanged, `file "${file.name}" changed while it was being read`);
}
