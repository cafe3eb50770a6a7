/** LIKE, SIMILAR TO and regular expressions. */
import { NirvError, SqlState } from '../errors.js';
import { arrayOf, TEXT } from '../types/sql-type.js';
import { like } from '../values/like.js';
import { compileRegex, matchesOf, type Match } from '../values/regex.js';
import { similarToRegex } from '../values/regex-syntax.js';
import { formatValue } from '../values/text.js';
import { macro, scalar, setFunction, type Definition, type Parameter } from './definition.js';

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

function matching(kind: 'text' | 'bpchar'): Definition[] {
  const negated = (operator: string): Definition =>
    macro(`!${operator}`, [kind, 'text'], `NOT ($1 ${operator} $2)`);
  const regex = (operator: string, flags: string): Definition =>
    scalar(
      operator,
      [kind, 'text'],
      'bool',
      (text, pattern) => compileRegex(pattern, flags)(text, 0) !== undefined,
    );
  return [
    scalar('~~', [kind, 'text'], 'bool', (text, pattern) => like(text, pattern)),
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
  scalar('substring', ['text', 'text'], 'text', (text, pattern) => {
    const match = compileRegex(pattern, '')(text, 0);
    return match ? (captured(match)[0] ?? null) : null;
  }),
  macro('substring', ['text', 'text', 'text'], 'substring($1, similar_to_escape($2, $3))'),
  macro('regexp_like', ['text', 'text'], '$1 ~ $2'),
  scalar(
    'regexp_like',
    ['text', 'text', 'text'],
    'bool',
    (text, pattern, flags) => compileRegex(pattern, once('regexp_like', flags))(text, 0) !== undefined,
  ),
  ...withDefaults(
    scalar('regexp_match', ['text', 'text', 'text'], 'text[]', (text, pattern, flags) => {
      const match = compileRegex(pattern, once('regexp_match', flags))(text, 0);
      return match ? captured(match) : null;
    }),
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
    ),
    '1',
    '1',
    '0',
    `''`,
  ),
  ...withDefaults(
    scalar('regexp_split_to_array', ['text', 'text', 'text'], 'text[]', (text, pattern, flags) =>
      splitOn(text, pattern, flags),
    ),
    `''`,
  ),
  setFunction('regexp_split_to_table', ['text', 'text'], { '': 'regexp_split_to_array($1, $2)' }),
  setFunction('regexp_split_to_table', ['text', 'text', 'text'], { '': 'regexp_split_to_array($1, $2, $3)' }),
];
