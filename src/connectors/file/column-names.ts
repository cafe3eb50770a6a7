import { NirvError, SqlState } from '../../sql/errors.js';
import type { DataFile } from './data-file.js';

/** As in PostgreSQL. */
const MAX_COLUMNS = 1600;

export interface ColumnName {
  /** Unique among the columns in any letter case, since DuckDB takes `id` and `ID` for one column. */
  readonly name: string;
  /** What the file calls the column, or `name` if that is blank. Files are matched by it. */
  readonly header: string;
}

export function cleanHeader(header: string): string {
  return header.replaceAll('\0', '').trim().normalize();
}

/** Names a blank header by its position, as `column3`, and numbers a repeated one, as `id_2`. */
export function columnNames(headers: readonly string[]): ColumnName[] {
  const wanted = headers.map(cleanHeader);
  const reserved = new Set(wanted.map((name) => name.toLowerCase()));
  const taken = new Set<string>();
  return wanted.map((header, index) => {
    const base = header || `column${index + 1}`;
    const isFree = (name: string): boolean =>
      !taken.has(name.toLowerCase()) && (name === header || !reserved.has(name.toLowerCase()));
    let name = base;
    for (let suffix = 2; !isFree(name); suffix++) name = `${base}_${suffix}`;
    taken.add(name.toLowerCase());
    return { name, header: header ? (headers[index] ?? header) : name };
  });
}

export function checkColumnCount(file: DataFile, count: number, hint?: string): void {
  if (count <= MAX_COLUMNS) return;
  const message = `file "${file.name}" has more than ${MAX_COLUMNS} columns`;
  throw new NirvError(SqlState.programLimitExceeded, message, { hint });
}
