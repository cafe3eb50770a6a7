import { NirvError, SqlState } from '../../sql/errors.js';
import type { Format } from './formats.js';
import type { Entry } from './storage/storage.js';

/** A file whose name has the extension of a format that nirv reads. */
export interface DataFile extends Entry {
  readonly format: Format;
}

export interface FileNotice {
  readonly message: string;
  readonly hint?: string;
}

export function malformedLine(file: DataFile, line: number, problem: string, hint?: string): NirvError {
  return new NirvError(SqlState.badFileFormat, `file "${file.name}", line ${line}: ${problem}`, { hint });
}

export function malformedFile(file: DataFile, problem: string, hint?: string): NirvError {
  return new NirvError(SqlState.badFileFormat, `file "${file.name}" ${problem}`, { hint });
}

/** A value for a message: quoted, on one line, and short. */
export function excerpt(value: string): string {
  return JSON.stringify(value.length > 60 ? `${value.slice(0, 60)}…` : value);
}
