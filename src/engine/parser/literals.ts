/** A statement as it may be logged, in any dialect. */
import { scanPostgres, type Lexeme } from './postgres/index.js';
import type { ClientDialect } from './statement.js';
import { tokensIn } from './tokens.js';

const LONGEST_LOGGED = 10_000;

function lexemesOf(sql: string, { lexicon }: ClientDialect): (Lexeme & { readonly isText: boolean })[] {
  if (!lexicon)
    return scanPostgres(sql).map((each) => ({
      ...each,
      isText: /^([a-z]?&?'|\$(?!\d)|--|\/\*)/i.test(each.text),
    }));
  return [...tokensIn(sql, lexicon)].map(({ kind, start, end }, index, all) => ({
    text: sql.slice(start, end),
    before: start > (all[index - 1]?.end ?? start) ? ' ' : '',
    isText: kind === 'string' || kind === 'hex',
  }));
}

/** The statement without its strings and comments, where a password could be. The name in `source('…')` stays. */
export function withoutLiterals(sql: string, dialect: ClientDialect): string {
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
