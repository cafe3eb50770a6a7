/** What can be told of a statement from its words alone, in any dialect. */
import { NirvError, SqlState } from '../../sql/errors.js';
import type { ClientDialect, Flavour, Limits } from '../interface.js';
import { scanPostgres, type Lexeme } from './postgres.js';
import { tokenize } from './tokens.js';

const LONGEST_LOGGED = 10_000;

function lexemesOf(sql: string, dialect: ClientDialect | Flavour): (Lexeme & { readonly isText: boolean })[] {
  if (dialect === 'postgres')
    return scanPostgres(sql).map((each) => ({
      ...each,
      isText: /^([a-z]?&?'|\$(?!\d)|--|\/\*)/i.test(each.text),
    }));
  return tokenize(sql, dialect).map(({ kind, start, end }, index, all) => ({
    text: sql.slice(start, end),
    before: start > (all[index - 1]?.end ?? start) ? ' ' : '',
    isText: kind === 'string' || kind === 'hex',
  }));
}

/** Without its strings and comments, where a password could be. The name in `source('…')` stays. */
export function withoutLiterals(sql: string, dialect: ClientDialect | Flavour): string {
  try {
    if (sql.length > 100 * LONGEST_LOGGED) return '(too long to log)';
    const parts = lexemesOf(sql, dialect).map(({ text, before, isText }, index, all) => {
      const isName = all[index - 1]?.text === '(' && all[index - 2]?.text.toLowerCase() === 'source';
      return before + (!isText || isName ? text : /^[-/]/.test(text) ? '' : "'?'");
    });
    const text = parts.join('').trim();
    return text.length > LONGEST_LOGGED ? `${text.slice(0, LONGEST_LOGGED)}…` : text;
  } catch {
    return '(not readable as SQL)';
  }
}

export function overLimit(
  what: string,
  key: keyof Limits,
  limits: Limits,
  code: string = SqlState.programLimitExceeded,
): NirvError {
  return new NirvError(code, `${what} is over the limit of ${limits[key]}`, {
    hint: `limits.${key} sets it.`,
  });
}

export function checkText(sql: string, dialect: ClientDialect | Flavour, limits: Limits): void {
  if (sql.length * 3 > limits.max_statement_bytes && Buffer.byteLength(sql) > limits.max_statement_bytes)
    throw overLimit("the statement's size in bytes", 'max_statement_bytes', limits);
  // Strings may hold brackets, so this first count only says whether a true one is needed.
  let [depth, deepest] = [0, 0];
  const count = (sign: string | undefined): void => {
    depth = Math.max(0, depth + Number(sign === '(' || sign === '[') - Number(sign === ')' || sign === ']'));
    deepest = Math.max(deepest, depth);
  };
  if (sql.length <= limits.max_nesting) return;
  for (let at = 0; at < sql.length && deepest <= limits.max_nesting; at++) count(sql[at]);
  if (deepest <= limits.max_nesting) return;
  [depth, deepest] = [0, 0];
  for (const { text } of lexemesOf(sql, dialect)) count(text);
  if (deepest > limits.max_nesting)
    throw overLimit("the statement's nesting", 'max_nesting', limits, SqlState.statementTooComplex);
}
