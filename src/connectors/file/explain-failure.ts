import { statSync } from 'node:fs';
import { NirvError, SqlState } from '../../sql/errors.js';
import { fileVersion, malformedFile, type DataFile } from './data-file.js';
import type { FileTable } from './file-table.js';

/** Errors of DuckDB's Thrift and compression libraries, which name no file. Its own faults name a C++ function. */
const DAMAGED_PARQUET = /^Invalid Error: (?!\w+::)|TProtocolException|decompression fail/i;

/** Text files were read whole when they were described, so a failure in one means that it has changed. */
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

/** Types hold only for the content that they were inferred from: DuckDB would round a new 2.6 to a bigint. */
export function checkUnchanged(table: FileTable): void {
  const changed = changedFile(table);
  if (changed) throw changed;
}

function changedFile({ scans }: FileTable): NirvError | undefined {
  const file = scans.find((scan) => !scan.isCopy && hasChanged(scan.file))?.file;
  return file && new NirvError(SqlState.schemaChanged, `file "${file.name}" changed while it was being read`);
}

function hasChanged({ path, version }: DataFile): boolean {
  try {
    return fileVersion(statSync(path, { bigint: true })) !== version;
  } catch {
    return true;
  }
}
