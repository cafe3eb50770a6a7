import type { BigIntStats } from 'node:fs';
import { NirvError, SqlState } from '../../sql/errors.js';
import type { Format } from './formats.js';

/** A file that is known to lie within `base_path`. */
export interface DataFile {
  /** From `base_path`, with forward slashes: the only name that users see. */
  readonly name: string;
  /** Absolute, with links resolved. */
  readonly path: string;
  readonly format: Format;
  readonly size: number;
  /** Changes whenever the content does. */
  readonly version: string;
}

export interface FileNotice {
  readonly message: string;
  readonly hint?: string;
}

/** The change time is there because copying tools restore the modification time. */
export function fileVersion({ ino, size, mtimeNs, ctimeNs }: BigIntStats): string {
  return [ino, size, mtimeNs, ctimeNs].join(':');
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
