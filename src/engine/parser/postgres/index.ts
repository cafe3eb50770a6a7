import { hasSqlDetails, loadModule, parseSync, scanSync, type Node, type ParseResult } from 'libpg-query';
import { NirvError, SqlState } from '../../../sql/errors.js';
import type { ClientDialect, Statement } from '../statement.js';

function parseTree(sql: string): ParseResult {
  try {
    return parseSync(sql);
  } catch (error) {
    if (!hasSqlDetails(error))
      throw new NirvError(SqlState.statementTooComplex, 'the statement is too large or nests too deeply', {
        cause: error,
      });
    const position = (error.sqlDetails?.cursorPosition ?? 0) + 1;
    throw new NirvError(SqlState.syntaxError, error.message, { position });
  }
}

/** Must have finished before anything is parsed, in any dialect: macros are written in PostgreSQL's. */
export function loadParser(): Promise<void> {
  return loadModule();
}

/** Parses with PostgreSQL's own grammar. Text with no statement gives none. */
export function parsePostgres(sql: string): Statement[] {
  if (sql.includes('\0'))
    throw new NirvError(SqlState.characterNotInRepertoire, 'the statement holds a NUL character');
  if (sql.trim() === '') return [];
  const bytes = Buffer.from(sql);
  // The parser counts bytes, and errors count characters.
  const positionOf = (location: number | undefined): number | undefined =>
    location === undefined || location < 0 ? undefined : [...bytes.toString('utf8', 0, location)].length + 1;
  return (parseTree(sql).stmts ?? []).flatMap(
    ({ stmt, stmt_location: start = 0, stmt_len: length }): Statement[] =>
      stmt
        ? [
            {
              syntax: stmt,
              dialect: POSTGRES,
              start,
              text: bytes.toString('utf8', start, length ? start + length : undefined),
              positionOf,
            },
          ]
        : [],
  );
}

export const POSTGRES: ClientDialect = { parse: parsePostgres, isNative: true, hasStrictTransactions: true };

/** The query inside a DECLARE, a PREPARE or a COPY, which follows the first `opener`. */
export function innerStatement(outer: Statement, syntax: Node, opener: 'for' | 'as' | '('): Statement {
  if (!outer.dialect.isNative) return { ...outer, syntax };
  const { tokens } = scanSync(outer.text);
  const first = tokens.findIndex(({ text }) => text.toLowerCase() === opener);
  let depth = 0;
  const closer =
    opener === '('
      ? tokens.slice(first).find(({ text }) => (depth += Number(text === '(') - Number(text === ')')) === 0)
      : undefined;
  const start = tokens[first]?.end ?? 0;
  return {
    ...outer,
    syntax,
    start: outer.start + start,
    text: Buffer.from(outer.text).toString('utf8', start, closer?.start),
  };
}

export interface Lexeme {
  readonly text: string;
  /** The white space before it. */
  readonly before: string;
}

/** Words, signs, strings and comments, as PostgreSQL's own scanner finds them. */
export function scanPostgres(sql: string): Lexeme[] {
  if (sql.trim() === '') return [];
  const bytes = Buffer.from(sql);
  let tokens: readonly { start: number; end: number }[];
  try {
    // The scanner answers in JSON but does not escape control characters, so they are replaced by spaces first.
    ({ tokens } = scanSync(
      sql.replace(/(?![\n\r\t])\p{Cc}/gu, (found) => ' '.repeat(Buffer.byteLength(found))),
    ));
  } catch (cause) {
    throw new NirvError(
      SqlState.syntaxError,
      'a string, a quoted name or a comment is not closed, or a number is malformed',
      { cause },
    );
  }
  return tokens.map(({ start, end }, index) => ({
    text: bytes.toString('utf8', start, end),
    before: bytes.toString('utf8', tokens[index - 1]?.end ?? 0, start),
  }));
}

/** For the function table's macros. */
export function parseSelectSync(sql: string): ParseResult {
  return parseTree(sql);
}
