/** A statement as it may be logged, in any dialect. */
import type { ClientDialect, Flavour } from '../interface.js';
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
