/** The words, literals and symbols of every dialect but PostgreSQL's. */
import { NirvError, SqlState } from '../../sql/errors.js';
import type { Flavour } from '../interface.js';

export type TokenDialect = 'mysql' | 'sqlite';

export interface Token {
  readonly kind: 'word' | 'quoted' | 'string' | 'number' | 'hex' | 'variable' | 'parameter' | 'symbol';
  /** Without its quotes and escapes. A variable keeps its `@` or `@@`, and a parameter its sigil. */
  readonly value: string;
  /** Offsets in the text. */
  readonly start: number;
  readonly end: number;
}

type Rule = readonly [kind: Token['kind'] | 'skip', pattern: RegExp, read?: (text: string) => string];

const MYSQL_ESCAPES: Readonly<Record<string, string>> = {
  0: '\0',
  b: '\b',
  n: '\n',
  r: '\r',
  t: '\t',
  Z: '\x1a',
  '%': '\\%',
  _: '\\_',
};
/** A comment that opens with `!` and a version up to this one holds code. */
const MYSQL_VERSION = 80040;

function unquote(text: string): string {
  const quote = text.charAt(0);
  return text.slice(1, -1).replaceAll(quote + quote, quote);
}

function unescape(text: string): string {
  const quote = text.charAt(0);
  return text
    .slice(1, -1)
    .replace(/\\(.)|''|""/gs, (all, escaped?: string) =>
      escaped === undefined ? (all.startsWith(quote) ? quote : all) : (MYSQL_ESCAPES[escaped] ?? escaped),
    );
}

const SHARED: readonly Rule[] = [
  ['hex', /x'(?:[\da-f]{2})*'/iy, (text) => text.slice(2, -1)],
  ['number', /(?:\d+(?:\.\d*)?|(?<![\w`"\]])\.\d+)(?:e[+-]?\d+)?(?![\w$\u0080-\uffff])/iy],
  ['quoted', /`[^`]*(?:``[^`]*)*`/y, unquote],
  ['word', /[\w\u0080-\uffff][\w$\u0080-\uffff]*/y],
  ['symbol', /<=>|->>|->|<<|>>|<=|>=|<>|!=|==|=>|:=|\|\||&&|[-+*%^&|~!<>=(),.;{}]|\/(?!\*)/y],
];

const STANDARD: readonly Rule[] = [
  ['quoted', /"[^"]*(?:""[^"]*)*"/y, unquote],
  ['symbol', /::|[:[\]]/y],
  ...SHARED.filter(([kind]) => kind !== 'quoted'),
];

function unescapeSnowflake(text: string): string {
  const plain: Partial<Record<string, string>> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', 0: '\0' };
  return text
    .slice(1, -1)
    .replace(
      /''|\\(?:([0-3][0-7]{2})|(x[\da-fA-F]{2}|u[\da-fA-F]{4})|([^]))/g,
      (_, octal?: string, hex?: string, other?: string) => {
        if (octal ?? hex)
          return String.fromCharCode(octal ? parseInt(octal, 8) : parseInt(hex?.slice(1) ?? '', 16));
        return plain[other ?? ''] ?? other ?? "'";
      },
    );
}

const RULES: Readonly<Record<TokenDialect | Flavour, readonly Rule[]>> = {
  trino: [
    ['skip', /\s+|--[^\n\r]*|\/\*.*?\*\//sy],
    ['string', /'[^']*(?:''[^']*)*'/y, unquote],
    ['parameter', /\?/y],
    ...STANDARD,
  ],
  snowflake: [
    ['skip', /\s+|(?:--|\/\/)[^\n\r]*|\/\*.*?\*\//sy],
    ['string', /'[^'\\]*(?:(?:\\.|'')[^'\\]*)*'/sy, unescapeSnowflake],
    ['string', /\$\$.*?\$\$/sy, (text) => text.slice(2, -2)],
    ['parameter', /\?|:\d+/y],
    ...STANDARD,
  ],
  mysql: [
    ['skip', /\s+|(?:--(?=\s|$)|#)[^\n]*|\/\*(?!!).*?\*\//sy],
    ['string', /'[^'\\]*(?:(?:\\.|'')[^'\\]*)*'|"[^"\\]*(?:(?:\\.|"")[^"\\]*)*"/sy, unescape],
    ['hex', /0x[\da-fA-F]+\b/y, (text) => text.slice(2).padStart(text.length - 2 + (text.length % 2), '0')],
    ['variable', /@@?(?:[\w$.]+|`[^`]*`)/y, (text) => text.replaceAll('`', '')],
    ['parameter', /\?/y],
    ...SHARED,
  ],
  sqlite: [
    ['skip', /\s+|--[^\n]*|\/\*.*?(?:\*\/|$)/sy],
    ['string', /'[^']*(?:''[^']*)*'/y, unquote],
    ['quoted', /"[^"]*(?:""[^"]*)*"/y, unquote],
    ['quoted', /\[[^\]]*\]/y, (text) => text.slice(1, -1)],
    ['number', /0x[\da-f]+\b/iy],
    ['parameter', /\?\d*|[:@$][\w\u0080-\uffff]+/y],
    ...SHARED,
  ],
};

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
    // A pattern's stack holds about four million repeats.
    throw new NirvError(SqlState.programLimitExceeded, 'a string has too many escapes', {
      hint: 'Send it as a parameter.',
      cause,
    });
  }
}

export function tokenize(sql: string, dialect: TokenDialect | Flavour): Token[] {
  return [...tokensIn(sql, dialect)];
}

export function* tokensIn(sql: string, dialect: TokenDialect | Flavour): Iterable<Token> {
  let inVersionedComment = false;
  for (let start = 0; start < sql.length;) {
    const match = (pattern: RegExp): RegExpExecArray | null => matchAt(sql, start, pattern);
    const versioned = dialect === 'mysql' ? match(/\/\*!(\d{5,6})?/y) : null;
    if (versioned && Number(versioned[1] ?? 0) > MYSQL_VERSION && sql.includes('*/', start)) {
      start = sql.indexOf('*/', start) + 2;
    } else if (versioned || (inVersionedComment && sql.startsWith('*/', start))) {
      inVersionedComment = versioned !== null;
      start += versioned?.[0].length ?? 2;
    } else {
      let text = '';
      const [kind, , read = String] =
        RULES[dialect].find(([, pattern]) => (text = match(pattern)?.[0] ?? '')) ?? [];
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

/** The text of each statement that is not empty, without its semicolon. */
export function splitStatements(sql: string, dialect: TokenDialect | Flavour): string[] {
  const tokens = tokenize(sql, dialect);
  const ends = [
    ...tokens.filter(({ kind, value }) => kind === 'symbol' && value === ';').map(({ start }) => start),
    sql.length,
  ];
  const texts = ends.map((end, index) => sql.slice((ends[index - 1] ?? -1) + 1, end).trim());
  return texts.filter((text) => tokenize(text, dialect).length > 0);
}
