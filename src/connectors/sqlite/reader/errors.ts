import Database from 'better-sqlite3';
import { asNirvError, SqlState } from '../../../sql/errors.js';
import type { Failure, SqliteSource } from '../messages.js';

const LOCK_NOT_AVAILABLE = '55P03';
const DATA_CORRUPTED = 'XX001';

/** SQLite gives most errors one code, so their words decide too. The first match counts. */
const KINDS: readonly (readonly [pattern: RegExp, state: string, hint?: string])[] = [
  [/^SQLITE_ERROR no such (table|column)/, SqlState.schemaChanged],
  [/^SQLITE_SCHEMA/, SqlState.schemaChanged],
  [/^SQLITE_ERROR integer overflow/, SqlState.numericValueOutOfRange],
  [/^SQLITE_ERROR malformed JSON/, SqlState.invalidTextRepresentation],
  [/^SQLITE_ERROR .*(too large|too many|too complex|at most|stack overflow)/i, SqlState.statementTooComplex],
  [/^SQLITE_ERROR table .* already exists/, SqlState.duplicateTable],
  [/^SQLITE_CONSTRAINT_(UNIQUE|PRIMARYKEY|ROWID)/, SqlState.uniqueViolation],
  [/^SQLITE_CONSTRAINT_NOTNULL/, SqlState.notNullViolation],
  [/^SQLITE_CONSTRAINT_FOREIGNKEY/, SqlState.foreignKeyViolation],
  [/^SQLITE_CONSTRAINT_CHECK/, SqlState.checkViolation],
  [/^SQLITE_(CONSTRAINT|MISMATCH)/, SqlState.integrityConstraintViolation],
  [/^SQLITE_READONLY/, SqlState.readOnlyTransaction],
  [/^SQLITE_TOOBIG/, SqlState.programLimitExceeded],
  [/^SQLITE_NOMEM/, SqlState.outOfMemory],
  [/^SQLITE_FULL/, SqlState.diskFull],
  [/^SQLITE_IOERR/, SqlState.ioError],
  [/^SQLITE_CORRUPT/, DATA_CORRUPTED, 'Check the file with PRAGMA integrity_check.'],
  [
    /^SQLITE_(BUSY|LOCKED)/,
    LOCK_NOT_AVAILABLE,
    'Another program is writing to it. In WAL mode, readers need not wait for writers.',
  ],
];

export function failureOf(error: unknown, source: SqliteSource): Failure {
  if (!(error instanceof Database.SqliteError)) {
    const { code, message, hint, detail } = asNirvError(error);
    return { code, message, hint, detail };
  }
  const [, code = SqlState.sourceError, hint] =
    KINDS.find(([pattern]) => pattern.test(`${error.code} ${error.message}`)) ?? [];
  return { code, message: `source "${source.name}": ${error.message}`, hint };
}
