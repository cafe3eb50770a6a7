/** LIKE, SIMILAR TO and regular expressions. */
import { NirvError, SqlState } from '../errors.js';
import type { Expression } from '../plan/expression.js';
import { arrayOf, TEXT } from '../types/sql-type.js';
import { similarToRegex, translateRegex } from '../values/regex-syntax.js';
import { compileRegex, matchesOf, type Match } from '../values/regex.js';
import { formatValue } from '../values/text.js';
import { quoteString } from '../writer/quote.js';
import {
  constantValue,
  fastWhen,
  macro,
  render,
  scalar,
  setFunction,
  withCaseRules,
  type Definition,
  type Parameter,
  type Rendering,
} from './definition.js';

const ANY_RUN = Symbol('%');
const ANY_ONE = Symbol('_');
type LikeToken = string | typeof ANY_RUN | typeof ANY_ONE;

function likeTokens(pattern: string): LikeToken[] {
  return Array.from(pattern.matchAll(/\\?./gsu), ([token]) =>
    token === '%' ? ANY_RUN : token === '_' ? ANY_ONE : token.replace(/^\\/, ''),
  );
}

/** After a mismatch it returns to the last `%` alone, so no pattern takes exponential time. */
function like(text: string, pattern: string): boolean {
  const [characters, tokens] = [[...text], likeTokens(pattern)];
  let [at, next, runAt, afterRun] = [0, 0, 0, -1];
  while (at < characters.length) {
    const token = tokens[next];
    if (token === '')
      throw new NirvError(SqlState.invalidEscapeSequence, 'LIKE pattern must not end with escape character');
    if (token === ANY_RUN) [runAt, afterRun] = [at, ++next];
    else if (token === ANY_ONE || token === characters[at]) [at, next] = [at + 1, next + 1];
    else if (afterRun < 0) return false;
    else [at, next] = [++runAt, afterRun];
  }
  return tokens.slice(next).every((token) => token === ANY_RUN);
}

/** Writes a constant pattern in another syntax, given its two wildcards and how it escapes the rest. */
function likeAs(
  operator: string,
  [run, one]: string,
  escape: (character: string) => string,
  suffix = '',
): Rendering {
  return ({ sql: [text = ''], args, dialect }) => {
    const pattern = constantValue(args[1]);
    const tokens = typeof pattern === 'string' ? likeTokens(pattern) : [''];
    if (tokens.includes('')) return undefined;
    const written = tokens.map((token) =>
      token === ANY_RUN ? run : token === ANY_ONE ? one : escape(token),
    );
    const escapes = written.some((each) => each?.startsWith('!'));
    return `(${text} ${operator} ${dialect.literal(written.join(''), TEXT)}${escapes || dialect.name === 'mysql' ? suffix : ''})`;
  };
}

const standardLike = likeAs(
  'LIKE',
  '%_',
  (each) => ('%_!'.includes(each) ? `!${each}` : each),
  ` ESCAPE '!'`,
);

function checkEscape(escape: string): void {
  if ([...escape].length > 1) throw new NirvError(SqlState.invalidEscapeSequence, 'invalid escape string');
}

function withBackslashEscapes(pattern: string, escape: string): string {
  checkEscape(escape);
  let escaped = false;
  return pattern.replace(/./gsu, (each) => {
    const wasEscaped = escaped;
    escaped = !wasEscaped && each === escape;
    return escaped ? '\\' : each === '\\' && !wasEscaped ? '\\\\' : each;
  });
}

/** DuckDB has RE2, and whether a pattern matches does not depend on which match is preferred. */
function re2Match(flags: string): Rendering {
  return ({ sql: [text = ''], args }) => {
    const pattern = constantValue(args[1]);
    if (typeof pattern !== 'string') return undefined;
    try {
      compileRegex(pattern, flags);
    } catch {
      // JavaScript reports it, if a row gets that far.
      return undefined;
    }
    const { source, ignoreCase, multiline, backtracks } = translateRegex(pattern, flags);
    return backtracks
      ? undefined
      : `regexp_matches(${text}, ${quoteString(`(?s${ignoreCase ? 'i' : ''}${multiline ? 'm' : ''})${source}`)})`;
  };
}

function matching(kind: 'text' | 'bpchar'): Definition[] {
  const negated = (operator: string): Definition =>
    macro(`!${operator}`, [kind, 'text'], `NOT ($1 ${operator} $2)`);
  const regex = (operator: string, flags: string): Definition =>
    scalar(
      operator,
      [kind, 'text'],
      'bool',
      (text, pattern) => compileRegex(pattern, flags)(text, 0) !== undefined,
      {
        duckdb: re2Match(flags),
        postgres: withCaseRules(`($1 ${operator} $2)`),
      },
    );
  return [
    scalar('~~', [kind, 'text'], 'bool', (text, pattern) => like(text, pattern), {
      postgres: '($1 LIKE $2)',
      duckdb: (call) =>
        render(standardLike, call) ?? render(fastWhen(`NOT contains($2, '\\')`, '($1 LIKE $2)'), call),
      mysql: standardLike,
      sqlite: likeAs('GLOB', '*?', (each) => ('*?['.includes(each) ? `[${each}]` : each)),
    }),
    macro(
      '~~*',
      [kind, 'text'],
      `lower(${kind === 'text' ? '$1' : "concat($1) || CASE WHEN $1 IS NOT NULL THEN '' END"}) ~~ lower($2)`,
    ),
    regex('~', ''),
    regex('~*', 'i'),
    ...['~~', '~~*', '~', '~*'].map(negated),
  ];
}

function once(name: string, flags: string): string {
  if (!flags.includes('g')) return flags;
  throw new NirvError(SqlState.invalidParameterValue, `${name}() does not support the "global" option`);
}

function atLeast(minimum: number, value: number, name: string): number {
  if (value >= minimum) return value;
  throw new NirvError(SqlState.invalidParameterValue, `invalid value for parameter "${name}": ${value}`);
}

/** The matches from the `start`-th character on. */
function matchesFrom(text: string, pattern: string, flags: string, start: number): Match[] {
  const characters = [...text];
  atLeast(1, start, 'start');
  compileRegex(pattern, flags);
  if (start > characters.length + 1) return [];
  return [...matchesOf(text, pattern, flags, characters.slice(0, start - 1).join('').length)];
}

function captured({ groups }: Match): readonly (string | null)[] {
  return groups.length > 1 ? groups.slice(1) : groups;
}

function replace(text: string, matches: readonly Match[], replacement: string): string {
  let [result, at] = ['', 0];
  for (const { start, end, groups } of matches) {
    const expand = (_: string, code: string): string =>
      code === '\\' ? code : (groups[code === '&' ? 0 : Number(code)] ?? '');
    result += text.slice(at, start) + replacement.replace(/\\([1-9&\\])/g, expand);
    at = end;
  }
  return result + text.slice(at);
}

function splitOn(text: string, pattern: string, flags: string): string[] {
  const parts: string[] = [];
  let at = 0;
  for (const { start, end } of matchesOf(text, pattern, once('regexp_split_to_array', flags))) {
    if (start >= text.length || end <= at) continue;
    parts.push(text.slice(at, start));
    at = end;
  }
  return [...parts, text.slice(at)];
}

/** The shorter forms of a function, whose last arguments have these defaults. */
function withDefaults(definition: Definition, ...defaults: string[]): Definition[] {
  const shorter = defaults.map((_, given) => {
    const parameters: readonly Parameter[] = definition.parameters.slice(0, given - defaults.length);
    const args = [...parameters.map((_, index) => `$${index + 1}`), ...defaults.slice(given)];
    return macro(definition.name, parameters, `${definition.name}(${args.join(', ')})`);
  });
  return [definition, ...shorter];
}

const isConstantText = (arg: Expression | undefined): boolean => typeof constantValue(arg) === 'string';
const TEXT_ARRAY = arrayOf(TEXT);

export const PATTERNS: readonly Definition[] = [
  ...matching('text'),
  ...matching('bpchar'),
  scalar('like_escape', ['text', 'text'], 'text', (pattern, escape) => withBackslashEscapes(pattern, escape)),
  ...withDefaults(
    scalar(
      'similar_to_escape',
      ['text', 'text'],
      'text',
      (pattern, escape) => (checkEscape(escape), similarToRegex(pattern, escape)),
    ),
    `'\\'`,
  ),
  scalar(
    'substring',
    ['text', 'text'],
    'text',
    (text, pattern) => {
      const match = compileRegex(pattern, '')(text, 0);
      return match ? (captured(match)[0] ?? null) : null;
    },
    { postgres: withCaseRules('pg_catalog.substring($1, $2)') },
  ),
  macro('substring', ['text', 'text', 'text'], 'substring($1, similar_to_escape($2, $3))'),
  macro('regexp_like', ['text', 'text'], '$1 ~ $2'),
  scalar(
    'regexp_like',
    ['text', 'text', 'text'],
    'bool',
    (text, pattern, flags) => compileRegex(pattern, once('regexp_like', flags))(text, 0) !== undefined,
    { postgres: null },
  ),
  ...withDefaults(
    scalar(
      'regexp_match',
      ['text', 'text', 'text'],
      'text[]',
      (text, pattern, flags) => {
        const match = compileRegex(pattern, once('regexp_match', flags))(text, 0);
        return match ? captured(match) : null;
      },
      { postgres: withCaseRules('pg_catalog.regexp_match($1, $2, $3)') },
    ),
    `''`,
  ),
  scalar('nirv_regexp_matches', ['text', 'text', 'text'], 'text[]', (text, pattern, flags) =>
    matchesFrom(text, pattern, flags, 1)
      .slice(0, flags.includes('g') ? undefined : 1)
      .map((match) => formatValue(captured(match), TEXT_ARRAY)),
  ),
  setFunction('regexp_matches', ['text', 'text'], { '': `nirv_regexp_matches($1, $2, '')` }, TEXT_ARRAY),
  setFunction(
    'regexp_matches',
    ['text', 'text', 'text'],
    { '': 'nirv_regexp_matches($1, $2, $3)' },
    TEXT_ARRAY,
  ),
  ...withDefaults(
    scalar(
      'regexp_replace',
      ['text', 'text', 'text', 'text'],
      'text',
      (text, pattern, replacement, flags) => {
        const first = flags.includes('g') ? undefined : compileRegex(pattern, flags)(text, 0);
        return replace(
          text,
          flags.includes('g') ? [...matchesOf(text, pattern, flags)] : first ? [first] : [],
          replacement,
        );
      },
      {
        postgres: (call) =>
          isConstantText(call.args[3])
            ? render(withCaseRules('pg_catalog.regexp_replace($1, $2, $3, $4)'), call)
            : undefined,
      },
    ),
    `''::text`,
  ),
  ...withDefaults(
    scalar(
      'regexp_replace',
      ['text', 'text', 'text', 'int4', 'int4', 'text'],
      'text',
      (text, pattern, replacement, start, n, flags) => {
        const matches = matchesFrom(text, pattern, flags, start);
        return replace(text, atLeast(0, n, 'n') === 0 ? matches : matches.slice(n - 1, n), replacement);
      },
      { postgres: null },
    ),
    '1',
    `''`,
  ),
  ...withDefaults(
    scalar(
      'regexp_count',
      ['text', 'text', 'int4', 'text'],
      'int4',
      (text, pattern, start, flags) => matchesFrom(text, pattern, once('regexp_count', flags), start).length,
      { postgres: null },
    ),
    '1',
    `''`,
  ),
  ...withDefaults(
    scalar(
      'regexp_substr',
      ['text', 'text', 'int4', 'int4', 'text', 'int4'],
      'text',
      (text, pattern, start, n, flags, group) => {
        const match = matchesFrom(text, pattern, once('regexp_substr', flags), start)[atLeast(1, n, 'n') - 1];
        return (
          (match && (atLeast(0, group, 'subexpr') === 0 ? match.groups[0] : captured(match)[group - 1])) ??
          null
        );
      },
      { postgres: null },
    ),
    '1',
    '1',
    `''`,
    '0',
  ),
  ...withDefaults(
    scalar(
      'regexp_instr',
      ['text', 'text', 'int4', 'int4', 'int4', 'text'],
      'int4',
      (text, pattern, start, n, atEnd, flags) => {
        const match = matchesFrom(text, pattern, once('regexp_instr', flags), start)[atLeast(1, n, 'n') - 1];
        const edge = atLeast(0, atEnd > 1 ? -atEnd : atEnd, 'endoption') === 1 ? match?.end : match?.start;
        return edge === undefined ? 0 : [...text.slice(0, edge)].length + 1;
      },
      { postgres: null },
    ),
    '1',
    '1',
    '0',
    `''`,
  ),
  ...withDefaults(
    scalar(
      'regexp_split_to_array',
      ['text', 'text', 'text'],
      'text[]',
      (text, pattern, flags) => splitOn(text, pattern, flags),
      {
        postgres: withCaseRules('pg_catalog.regexp_split_to_array($1, $2, $3)'),
      },
    ),
    `''`,
  ),
  setFunction('regexp_split_to_table', ['text', 'text'], { '': 'regexp_split_to_array($1, $2)' }),
  setFunction('regexp_split_to_table', ['text', 'text', 'text'], { '': 'regexp_split_to_array($1, $2, $3)' }),
];
