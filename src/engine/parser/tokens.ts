/** Splitting SQL into tokens, for every client dialect but PostgreSQL's, which has a scanner of its own. */
import { NirvError, SqlState } from '../../sql/errors.js';

export interface Token {
  readonly kind: 'word' | 'quoted' | 'string' | 'number' | 'hex' | 'variable' | 'parameter' | 'symbol';
  /** Without its quotes and escapes. A variable keeps its `@` or `@@`, and a parameter its sigil. */
  readonly value: string;
  /** Offsets in the text. */
  readonly start: number;
  readonly end: number;
}

type Rule = readonly [kind: Token['kind'] | 'skip', pattern: RegExp, read?: (text: string) => string];

/** How a dialect spells its tokens. */
export interface Lexicon {
  /** Tried in order. The first rule that matches wins. */
  readonly rules: readonly Rule[];
  /**
   * For MySQL's `/*!50700 …` comments, which hold code: the server version that nirv claims. Code for a later one is
   * skipped.
   */
  readonly version?: number;
}

export function unquote(text: string): string {
  const quote = text.charAt(0);
  return text.slice(1, -1).replaceAll(quote + quote, quote);
}

export const COMMON_TOKENS: readonly Rule[] = [
  ['hex', /x'(?:[\da-f]{2})*'/iy, (text: string): string => text.slice(2, -1)],
  ['number', /(?:\d+(?:\.\d*)?|(?<![\w`"\]])\.\d+)(?:e[+-]?\d+)?(?![\w$\u0080-\uffff])/iy],
  ['quoted', /`[^`]*(?:``[^`]*)*`/y, unquote],
  ['word', /[\w\u0080-\uffff][\w$\u0080-\uffff]*/y],
  ['symbol', /<=>|->>|->|<<|>>|<=|>=|<>|!=|==|=>|:=|\|\||&&|[-+*%^&|~!<>=(),.;{}]|\/(?!\*)/y],
];

/** The token rules of a dialect that quotes names as standard SQL does. */
export const STANDARD_TOKENS: readonly Rule[] = [
  ['quoted', /"[^"]*(?:""[^"]*)*"/y, unquote],
  ['symbol', /::|[:[\]]/y],
  ...COMMON_TOKENS.filter(([kind]) => kind !== 'quoted'),
];

export function syntaxError(sql: string, offset: number): NirvError {
  const near = /^\S{1,40}/u.exec(sql.slice(offset, offset + 80))?.[0];
  const position = Array.from(sql.slice(0, offset)).length + 1;
  return new NirvError(
    SqlState.syntaxError,
    near ? `syntax error at or near "${near}"` : 'syntax error at end of input',
    { position },
  );
}

/** A keyword in upper case, or a symbol. Empty for any other token. */
export function keyOf(token: Token | undefined): string {
  return token?.kind === 'word' || token?.kind === 'symbol' ? token.value.toUpperCase() : '';
}

function matchAt(sql: string, start: number, pattern: RegExp): RegExpExecArray | null {
  pattern.lastIndex = start;
  try {
    return pattern.exec(sql);
  } catch (cause) {
    // The regular expression ran out of stack, which happens at about four million escapes in one string.
    throw new NirvError(SqlState.programLimitExceeded, 'a string has too many escapes', {
      hint: 'Send it as a parameter.',
      cause,
    });
  }
}

export function* tokensIn(sql: string, { rules, version }: Lexicon): Iterable<Token> {
  let inVersionedComment = false;
  for (let start = 0; start < sql.length;) {
    const match = (pattern: RegExp): RegExpExecArray | null => matchAt(sql, start, pattern);
    const versioned = version ? match(/\/\*!(\d{5,6})?/y) : null;
    if (versioned && Number(versioned[1] ?? 0) > (version ?? 0) && sql.includes('*/', start)) {
      start = sql.indexOf('*/', start) + 2;
    } else if (versioned || (inVersionedComment && sql.startsWith('*/', start))) {
      inVersionedComment = versioned !== null;
      start += versioned?.[0].length ?? 2;
    } else {
      let text = '';
      const [kind, , read = String] = rules.find(([, pattern]) => (text = match(pattern)?.[0] ?? '')) ?? [];
      if (kind === undefined) throw syntaxError(sql, start);
      if (kind !== 'skip') yield { kind, value: read(text), start, end: start + text.length };
      start += text.length;
    }
  }
}

/** The tokens of each statement that is not empty. */
export function groupStatements(tokens: readonly Token[]): Token[][] {
  const statements: Token[][] = [[]];
  for (const token of tokens) {
    if (token.kind === 'symbol' && token.value === ';') statements.push([]);
    else statements.at(-1)?.push(token);
  }
  return statements.filter((statement) => statement.length > 0);
}
