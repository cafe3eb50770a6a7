/** PostgreSQL's regular expressions, rewritten in the syntax that RE2 and JavaScript share. */
import { NirvError, SqlState, unsupported } from '../errors.js';

export interface TranslatedRegex {
  readonly source: string;
  readonly ignoreCase: boolean;
  /** `^` and `$` match at line breaks. */
  readonly multiline: boolean;
  /** Its first quantifier is not greedy, so it wants the shortest match rather than the longest. */
  readonly lazy: boolean;
  /** It has back references, look-around or word boundaries, which RE2 lacks. */
  readonly backtracks: boolean;
}

const LETTER = String.raw`\p{L}\p{Nl}`;
const WORD = `${LETTER}0-9_`;
const SPACE = '\\x09-\\x0d\\x20\\x85\u00a0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000';
const NOT_SPACE =
  '\\x00-\\x08\\x0e-\\x1f\\x21-\\x84\\x86-\\x9f\u00a1-\u167f\u1681-\u1fff\u200b-\u2027\u202a-\u202e\u2030-\u205e\u2060-\u2fff\u3001-\u{10ffff}';

const NAMED_CLASSES = new Map(
  Object.entries({
    alpha: LETTER,
    alnum: `${LETTER}0-9`,
    digit: '0-9',
    xdigit: '0-9A-Fa-f',
    upper: String.raw`\p{Lu}`,
    lower: String.raw`\p{Ll}`,
    space: SPACE,
    blank: String.raw`\x09\x20`,
    word: WORD,
    punct: String.raw`\p{P}\p{S}`,
    cntrl: String.raw`\p{Cc}`,
    ascii: String.raw`\x00-\x7f`,
    graph: String.raw`\p{L}\p{M}\p{N}\p{P}\p{S}`,
    print: String.raw`\p{L}\p{M}\p{N}\p{P}\p{S}\p{Zs}`,
  }),
);
const CLASS_ESCAPES: Readonly<Record<string, string>> = {
  d: '0-9',
  D: '\\x00-\\x2f\\x3a-\u{10ffff}',
  s: SPACE,
  S: NOT_SPACE,
  w: WORD,
};
const CHARACTER_ESCAPES: Readonly<Record<string, number>> = {
  a: 7,
  b: 8,
  B: 92,
  e: 27,
  f: 12,
  n: 10,
  r: 13,
  t: 9,
  v: 11,
};
const [WORD_START, WORD_END] = [`(?<![${WORD}])(?=[${WORD}])`, `(?<=[${WORD}])(?![${WORD}])`];
const CONSTRAINTS: Readonly<Record<string, string>> = {
  m: WORD_START,
  M: WORD_END,
  y: `(?:${WORD_START}|${WORD_END})`,
  Y: `(?!${WORD_START}|${WORD_END})`,
};

export function invalidRegex(why: string): NirvError {
  return new NirvError(SqlState.invalidRegularExpression, `invalid regular expression: ${why}`);
}

function literal(character: string): string {
  const code = character.codePointAt(0) ?? 0;
  return code > 0xa0 || /[a-z\d]/i.test(character) ? character : `\\x${code.toString(16).padStart(2, '0')}`;
}

function readOptions(flags: string): {
  ignoreCase: boolean;
  multiline: boolean;
  dotAll: boolean;
  expanded: boolean;
  quoted: boolean;
} {
  const options = { ignoreCase: false, multiline: false, dotAll: true, expanded: false, quoted: false };
  for (const flag of flags) {
    if (flag === 'i' || flag === 'c') options.ignoreCase = flag === 'i';
    else if (flag === 'x' || flag === 't') options.expanded = flag === 'x';
    else if (flag === 'q') options.quoted = true;
    else if ('snmpw'.includes(flag))
      Object.assign(options, { multiline: 'nmw'.includes(flag), dotAll: 'sw'.includes(flag) });
    else if (flag === 'b' || flag === 'e') throw unsupported(`the regular expression option "${flag}"`);
    else if (flag !== 'g')
      throw new NirvError(SqlState.invalidParameterValue, `invalid regular expression option: "${flag}"`);
  }
  return options;
}

export function translateRegex(pattern: string, flags: string): TranslatedRegex {
  const [prefix = '', director, embedded = ''] =
    /^(?:\*\*\*(=)|(?:\*\*\*:)?(?:\(\?([a-z]+)\))?)/.exec(pattern) ?? [];
  const { ignoreCase, multiline, dotAll, expanded, quoted } = readOptions(
    flags + embedded + (director ? 'q' : ''),
  );
  let rest = pattern.slice(prefix.length);
  let backtracks = false;
  let lazy: boolean | undefined;
  const take = (token: RegExp): RegExpExecArray | null => {
    const match = token.exec(rest);
    if (match) rest = rest.slice(match[0].length);
    return match;
  };
  const backtracking = (source: string): string => ((backtracks = true), source);

  const character = (): string => {
    const coded = take(/^\\(?:x([\da-fA-F]+)|u([\da-fA-F]{4})|U([\da-fA-F]{8})|(0[0-7]{0,2}))/);
    if (coded) {
      const code = coded[4] ? parseInt(coded[4], 8) : parseInt(coded[0].slice(2), 16);
      if (code > 0x10ffff) throw invalidRegex('invalid escape \\ sequence');
      return literal(String.fromCodePoint(code));
    }
    const [, escaped, plain] = take(/^(?:\\(.)|([^\\]))/su) ?? [];
    if (plain !== undefined) return literal(plain);
    const code = CHARACTER_ESCAPES[escaped ?? ''];
    if (code !== undefined) return literal(String.fromCodePoint(code));
    if (escaped === undefined || /[a-z\d]/i.test(escaped)) throw invalidRegex('invalid escape \\ sequence');
    return literal(escaped);
  };

  const bracket = (): string => {
    const negated = take(/^\^/) !== null;
    let members = negated && !dotAll ? '\\n' : '';
    for (let first = true; first || !take(/^\]/); first = false) {
      if (rest === '') throw invalidRegex('brackets [] not balanced');
      if (/^\[[.=]/.test(rest)) throw unsupported('a collating element in a regular expression');
      const [, name, escape] = take(/^(?:\[:(\w+):\]|\\([dDsSwW]))/) ?? [];
      if (name !== undefined) {
        const named = NAMED_CLASSES.get(
          ignoreCase && (name === 'upper' || name === 'lower') ? 'alpha' : name,
        );
        if (named === undefined) throw invalidRegex('invalid character class');
        members += named;
      } else if (escape !== undefined) {
        members += CLASS_ESCAPES[escape] ?? backtracking(`[^${WORD}]`);
      } else {
        members += character();
        if (take(/^-(?!\]|$)/)) members += `-${character()}`;
      }
    }
    return `[${negated ? '^' : ''}${members}]`;
  };

  const token = (): string => {
    if (take(/^\(\?#[^)]*\)/) || (expanded && take(/^(\s+|#.*)/))) return '';
    const quantifier = take(/^(?:[*+?]|\{(\d+)(,\d*)?\})(\?)?/);
    if (quantifier) {
      if (quantifier[1] === undefined || quantifier[2] !== undefined) lazy ??= quantifier[3] !== undefined;
      return quantifier[0];
    }
    const [lookAround] = take(/^\(\?<?[=!]/) ?? [];
    if (lookAround) return backtracking(lookAround);
    const [syntax] = take(/^(\(\?:|[()|^$])/) ?? [];
    if (syntax) return syntax;
    if (take(/^\./)) return dotAll ? '.' : '[^\\n]';
    const [, edge] = take(/^\[\[:([<>]):\]\]/) ?? [];
    if (edge) return backtracking(edge === '<' ? WORD_START : WORD_END);
    if (take(/^\[/)) return bracket();
    const [, escape] = take(/^\\([dDsSwWmMyYAZ1-9])/) ?? [];
    if (escape === undefined) return character();
    if (escape === 'A') return multiline ? backtracking('(?<!.)') : '^';
    if (escape === 'Z') return multiline ? backtracking('(?!.)') : '$';
    const members = CLASS_ESCAPES[escape.toLowerCase()];
    if (members) return `[${escape < 'a' ? '^' : ''}${members}]`;
    return backtracking(CONSTRAINTS[escape] ?? `(?:\\${escape})`);
  };

  let source = quoted ? [...rest].map(literal).join('') : '';
  while (!quoted && rest !== '') source += token();
  return { source, ignoreCase, multiline, lazy: lazy ?? false, backtracks };
}

/** The regular expression for a SIMILAR TO pattern. */
export function similarToRegex(pattern: string, escape: string): string {
  const separators = ['){1,1}?(', '){1,1}(?:'];
  let [source, inBrackets, escaped] = ['', false, false];
  for (const each of pattern) {
    if (escaped && each === '"' && !inBrackets) source += separators.shift() ?? '\\"';
    else if (escaped) source += `\\${each}`;
    else if (each !== escape) {
      const special = inBrackets ? undefined : { '%': '.*', _: '.', '(': '(?:' }[each];
      source += special ?? ((inBrackets ? '\\' : '\\.^$').includes(each) ? `\\${each}` : each);
      inBrackets = inBrackets ? each !== ']' : each === '[';
    }
    escaped = !escaped && each === escape;
  }
  return `^(?:${source})$`;
}
