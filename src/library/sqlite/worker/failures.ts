/** nirv's errors as SQLite's. */
import { tokenize } from '../../../engine/index.js';
import { asNirvError, NirvError, SqlState } from '../../../sql/errors.js';
import type { Failure } from '../messages.js';
import { SqliteError } from '../sqlite-error.js';
import { keywordOf } from './keywords.js';

/** By the start of a SQLSTATE. The first match counts. */
const CODES: readonly (readonly [prefix: string, code: string])[] = [
  [SqlState.configFileError, 'SQLITE_CANTOPEN'],
  [SqlState.unableToConnect, 'SQLITE_CANTOPEN'],
  ['08', 'SQLITE_IOERR'],
  ['58', 'SQLITE_IOERR'],
  [SqlState.uniqueViolation, 'SQLITE_CONSTRAINT_UNIQUE'],
  [SqlState.notNullViolation, 'SQLITE_CONSTRAINT_NOTNULL'],
  [SqlState.foreignKeyViolation, 'SQLITE_CONSTRAINT_FOREIGNKEY'],
  [SqlState.checkViolation, 'SQLITE_CONSTRAINT_CHECK'],
  ['23', 'SQLITE_CONSTRAINT'],
  ['28', 'SQLITE_AUTH'],
  [SqlState.insufficientPrivilege, 'SQLITE_AUTH'],
  [SqlState.readOnlyTransaction, 'SQLITE_READONLY'],
  [SqlState.schemaChanged, 'SQLITE_SCHEMA'],
  ['40', 'SQLITE_ABORT'],
  [SqlState.diskFull, 'SQLITE_FULL'],
  [SqlState.outOfMemory, 'SQLITE_NOMEM'],
  [SqlState.tooManyConnections, 'SQLITE_BUSY'],
  ['55P03', 'SQLITE_BUSY'],
  [SqlState.programLimitExceeded, 'SQLITE_TOOBIG'],
  ['57', 'SQLITE_INTERRUPT'],
  [SqlState.internalError, 'SQLITE_INTERNAL'],
  ['XX', 'SQLITE_CORRUPT'],
];

/** Most errors share one code, so programs tell them apart by these words. */
const WORDINGS: readonly (readonly [pattern: RegExp, sqlite: string])[] = [
  [/^table "(.*)" does not exist in (.*)$/s, 'no such table: $2.$1'],
  [/^relation "(.*)" does not exist$/s, 'no such table: $1'],
  [/^column reference "(.*)" is ambiguous$/s, 'ambiguous column name: $1'],
  [/^syntax error at or near (".*")$/s, 'near $1: syntax error'],
  [/^syntax error at end of input$/, 'incomplete input'],
  [/^source ".*" is read-only$/s, 'attempt to write a readonly database'],
  [/^savepoint "(.*)" does not exist$/s, 'no such savepoint: $1'],
];

export function failureOf(thrown: unknown): Failure {
  if (thrown instanceof RangeError) return { code: 'RangeError', message: thrown.message };
  if (thrown instanceof SqliteError) return { code: thrown.code, message: thrown.message };
  const { code: state, message, detail, hint } = asNirvError(thrown);
  const wording = WORDINGS.find(([pattern]) => pattern.test(message));
  return {
    code: CODES.find(([prefix]) => state.startsWith(prefix))?.[1] ?? 'SQLITE_ERROR',
    message: wording ? message.replace(...wording) : [message, detail].filter(Boolean).join('\n'),
    hint,
  };
}

/** SQLite names a missing column as the query wrote it, with its table. */
export function namingColumn(thrown: unknown, sql: string): NirvError {
  const error = asNirvError(thrown);
  if (error.code !== SqlState.undefinedColumn || error.position === undefined) return error;
  const tokens = tokenize([...sql].slice(error.position - 1).join(''), 'sqlite');
  const last = tokens.findIndex((_, index) => index % 2 === 0 && keywordOf(tokens[index + 1]) !== '.');
  const name = tokens
    .slice(0, last + 1)
    .map(({ value }) => value)
    .join('');
  return new NirvError(error.code, `no such column: ${name}`, error);
}

export function readOnlyError(): SqliteError {
  return new SqliteError('attempt to write a readonly database', 'SQLITE_READONLY');
}
