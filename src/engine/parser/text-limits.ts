/** The limits on a statement's text, which are checked before it is parsed. */
import { NirvError, SqlState } from '../../sql/errors.js';
import type { Limits } from '../interface.js';
import type { ClientDialect } from './statement.js';
import { tokensIn } from './tokens.js';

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

/** For each way to open a comment or a string, a pattern for what nests in it, escapes in it or ends it. */
const MARKS: Partial<Record<string, RegExp>> = { '/*': /\/\*|\*\/|$/g, "'": /''|'|$/g, "e'": /\\.|''|'|$/gs };

/** Tokenizes lazily, finding the same strings and comments as PostgreSQL. Its own scanner cannot stop at a limit. */
function* postgresTokens(sql: string): Iterable<string> {
  const token =
    /--[^\n\r]*|\/\*|e?'|"[^"]*"?|(\$(?!\d)[\w\x80-\uffff]*\$).*?(?:\1|$)|[\w\x80-\uffff][\w$\x80-\uffff]*|\S/gis;
  for (let text; (text = token.exec(sql)?.[0]);) {
    if (text !== '/*' && !text.startsWith('--')) yield text;
    const marks = /^(\/\*|e?')$/i.test(text) && MARKS[text.toLowerCase()];
    for (let depth = 1; marks && depth > 0; token.lastIndex = marks.lastIndex) {
      marks.lastIndex = token.lastIndex;
      const mark = marks.exec(sql)?.[0];
      depth = mark ? depth + Number(mark === '/*') - Number(mark === '*/' || mark === "'") : 0;
    }
  }
}

function* tokenTexts(sql: string, { lexicon }: ClientDialect): Iterable<string> {
  if (!lexicon) yield* postgresTokens(sql);
  else for (const { start, end } of tokensIn(sql, lexicon)) yield sql.slice(start, end);
}

export function checkText(sql: string, dialect: ClientDialect, limits: Limits): void {
  if (sql.length * 3 > limits.max_statement_bytes && Buffer.byteLength(sql) > limits.max_statement_bytes)
    throw overLimit("the statement's size in bytes", 'max_statement_bytes', limits);
  // Most statements are too short, and have too few brackets, to pass a limit. They need no tokenizing here.
  if (sql.length <= limits.max_tokens && (sql.match(/[([]/g)?.length ?? 0) <= limits.max_nesting) return;
  let [count, depth] = [0, 0];
  for (const text of tokenTexts(sql, dialect)) {
    if (++count > limits.max_tokens)
      throw overLimit("the statement's number of tokens", 'max_tokens', limits);
    if (text === ')' || text === ']') depth = Math.max(0, depth - 1);
    else if ((text === '(' || text === '[') && ++depth > limits.max_nesting)
      throw overLimit("the statement's nesting", 'max_nesting', limits, SqlState.statementTooComplex);
  }
}
