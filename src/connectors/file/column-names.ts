import { NirvError, SqlState } from '../../sql/errors.js';
import type { DataFile } from './data-file.js';

/** As in PostgreSQL. */
const MAX_COLUMNS = 1600;

/** Names that differ in letter case too, since DuckDB takes `id` and `ID` for one column. */
export function columnNames(headers: readonly string[]): string[] {
  const wanted = headers.map((header) => header.replaceAll('\0', '').trim().normalize());
  const reserved = new Set(wanted.map((name) => name.toLowerCase()));
  const taken = new Set<string>();
  return wanted.map((header, index) => {
    const base = header || `column${index + 1}`;
    const isFree = (name: string): boolean =>
      !taken.has(name.toLowerCase()) && (name === header || !reserved.has(name.toLowerCase()));
    let name = base;
    for (let suffix = 2; !isFree(name); suffix++) name = `${base}_${suffix}`;
    taken.add(name.toLowerCase());
    return name;
  });
}

export function checkColumnCount(file: DataFile, count: number, hint?: string): void {
  if (count <= MAX_COLUMNS) return;
  const message = `file "${file.name}" has more than ${MAX_COLUMNS} columns`;
  throw new NirvError(SqlState.programLimitExceeded, message, { hint });
}
