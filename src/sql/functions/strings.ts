/** Text functions. Positions and lengths count code points. */
import { NirvError, SqlState } from '../errors.js';
import type { Expression } from '../plan/expression.js';
import { trimBlanks } from '../values/compare.js';
import { checkedInteger } from '../values/integer.js';
import { initialCapitals, lowerCase, upperCase } from '../values/letter-case.js';
import {
  alike,
  constantValue,
  fastWhen,
  macro,
  render,
  scalar,
  when,
  withAliases,
  withCaseRules,
  type Definition,
} from './definition.js';

/** Far below V8's own limit, so that one value cannot take all the memory. */
const LONGEST_TEXT = 2 ** 28;

function checkLength(length: number): void {
  if (length > LONGEST_TEXT) throw new NirvError(SqlState.programLimitExceeded, 'requested length too large');
}

function slice(text: string, start: number, end?: number): string {
  return /[\ud800-\udfff]/.test(text) ? [...text].slice(start, end).join('') : text.slice(start, end);
}

function length(text: string): number {
  return [...text].length;
}

/** The range, from 0, that `substr` takes. A start before the first character uses up some of the count. */
export function substringRange(from: number, count = Infinity): [number, number] {
  if (count < 0) throw new NirvError(SqlState.substringError, 'negative substring length not allowed');
  return [Math.max(0, from - 1), Math.max(0, from - 1 + count)];
}

function padded(text: string, width: number, fill: string, left: boolean): string {
  checkLength(width);
  const missing = width - length(text);
  if (missing <= 0 || fill === '') return slice(text, 0, Math.max(0, width));
  const padding = slice(fill.repeat(Math.ceil(missing / length(fill))), 0, missing);
  return left ? padding + text : text + padding;
}

function trimming(name: 'btrim' | 'ltrim' | 'rtrim'): Definition[] {
  const trim = (text: string, removed: string): string => {
    const [characters, set] = [[...text], new Set(removed)];
    const start = name === 'rtrim' ? 0 : characters.findIndex((each) => !set.has(each));
    const end = name === 'ltrim' ? characters.length : characters.findLastIndex((each) => !set.has(each)) + 1;
    return start < 0 ? '' : characters.slice(start, end).join('');
  };
  const common = name === 'btrim' ? 'trim' : name;
  return [
    scalar(name, ['text', 'text'], 'text', (text, removed) => trim(text, removed), {
      ...alike(`${common}($1, $2)`, 'duckdb', 'sqlite'),
      mysql: when((args) => constantValue(args[1]) === ' ', `${common}($1)`),
    }),
    macro(name, ['text'], `${name}($1, ' ')`),
  ];
}

export function split(text: string, separator: string): string[] {
  return separator === '' ? [text] : text.split(separator);
}

function splitPart(text: string, separator: string, position: number): string {
  if (position === 0) throw new NirvError(SqlState.invalidParameterValue, 'field position must not be zero');
  return split(text, separator).at(position > 0 ? position - 1 : position) ?? '';
}

function translate(text: string, from: string, to: string): string {
  const [before, after] = [[...from], [...to]];
  return [...text]
    .map((each) => (before.includes(each) ? (after[before.indexOf(each)] ?? '') : each))
    .join('');
}

function overlay(text: string, part: string, from: number, count: number): string {
  const head = slice(text, ...substringRange(1, from - 1));
  return head + part + slice(text, ...substringRange(Number(checkedInteger(BigInt(from + count), 'int4'))));
}

function normalize(text: string, form: string): string {
  if (/^NFK?[CD]$/.test(form)) return text.normalize(form);
  throw new NirvError(SqlState.invalidParameterValue, `invalid normalization form: ${form}`);
}

function character(code: number): string {
  if (code > 0 && code <= 0x10ffff && (code < 0xd800 || code > 0xdfff)) return String.fromCodePoint(code);
  if (code < 0) throw new NirvError(SqlState.invalidParameterValue, 'character number must be positive');
  throw new NirvError(
    SqlState.programLimitExceeded,
    code === 0 ? 'null character not permitted' : `requested character not valid for encoding: ${code}`,
  );
}

/** Whether the arguments after the first are constants, each at least its minimum. */
function atLeast(...minimums: number[]): (args: readonly Expression[]) => boolean {
  return (args) => minimums.every((minimum, index) => Number(constantValue(args[index + 1])) >= minimum);
}

export const STRINGS = withAliases(
  [
    // MySQL's CONCAT gives NULL when the result outgrows a packet, which text of a known length cannot.
    scalar('||', ['text', 'text'], 'text', (a, b) => a + b, {
      ...alike('($1 || $2)', 'duckdb', 'sqlite'),
      mysql: when((args) => args.every(isShort), 'CONCAT($1, $2)'),
    }),
    macro('||', ['text', 'nonarray'], '$1 || $2::text'),
    macro('||', ['nonarray', 'text'], '$1::text || $2'),
    scalar('length', ['text'], 'int4', (text) => length(text), {
      ...alike('length($1)', 'duckdb', 'sqlite'),
      mysql: 'CHAR_LENGTH($1)',
    }),
    scalar('length', ['bpchar'], 'int4', (text) => length(trimBlanks(text)), {
      duckdb: `length(rtrim($1, ' '))`,
    }),
    scalar('octet_length', ['text'], 'int4', (text) => Buffer.byteLength(text), {
      duckdb: 'strlen($1)',
      postgres: null,
      mysql: 'LENGTH($1)',
    }),
    scalar('octet_length', ['bpchar'], 'int4', (text) => Buffer.byteLength(text), {
      duckdb: 'strlen($1)',
      postgres: null,
    }),
    macro('bit_length', ['text'], 'octet_length($1) * 8'),
    scalar('lower', ['text'], 'text', (text) => lowerCase(text), {
      duckdb: 'lower($1)',
      postgres: withCaseRules('pg_catalog.lower($1)'),
    }),
    scalar('upper', ['text'], 'text', (text) => upperCase(text), {
      duckdb: fastWhen(`NOT contains($1, 'ß')`, 'upper($1)'),
      postgres: withCaseRules('pg_catalog.upper($1)'),
    }),
    scalar('initcap', ['text'], 'text', (text) => initialCapitals(text), {
      postgres: withCaseRules('pg_catalog.initcap($1)'),
    }),
    scalar('substr', ['text', 'int4'], 'text', (text, from) => slice(text, ...substringRange(from)), {
      duckdb: fastWhen('$2 >= 1', 'substr($1, $2)'),
      ...alike(when(atLeast(1), 'substr($1, $2)'), 'mysql', 'sqlite'),
    }),
    scalar(
      'substr',
      ['text', 'int4', 'int4'],
      'text',
      (text, from, count) => slice(text, ...substringRange(from, count)),
      {
        duckdb: (call) =>
          atLeast(1, 0)(call.args)
            ? `substr(${call.sql.join(', ')})`
            : render(fastWhen('$2 >= 1 AND $3 >= 0', 'substr($1, $2, $3)'), call),
        ...alike(when(atLeast(1, 0), 'substr($1, $2, $3)'), 'mysql', 'sqlite'),
      },
    ),
    scalar('left', ['text', 'int4'], 'text', (text, count) => slice(text, 0, count), {
      duckdb: 'left($1, $2)',
      mysql: when(atLeast(0), 'LEFT($1, $2)'),
      sqlite: when(atLeast(0), 'substr($1, 1, $2)'),
    }),
    scalar(
      'right',
      ['text', 'int4'],
      'text',
      (text, count) => (count === 0 ? '' : count === -(2 ** 31) ? text : slice(text, -count)),
      {
        duckdb: fastWhen('$2 >= -2147483647', 'right($1, $2)'),
        mysql: when(atLeast(0), 'RIGHT($1, $2)'),
      },
    ),
    scalar(
      'strpos',
      ['text', 'text'],
      'int4',
      (text, part) => (text.includes(part) ? length(text.slice(0, text.indexOf(part))) + 1 : 0),
      alike('instr($1, $2)', 'duckdb', 'mysql', 'sqlite'),
    ),
    macro('position', ['text', 'text'], 'strpos($1, $2)'),
    scalar('starts_with', ['text', 'text'], 'bool', (text, start) => text.startsWith(start), {
      duckdb: 'starts_with($1, $2)',
      ...alike('(instr($1, $2) = 1)', 'mysql', 'sqlite'),
    }),
    scalar('replace', ['text', 'text', 'text'], 'text', (text, from, to) => split(text, from).join(to), {
      duckdb: 'replace($1, $2, $3)',
    }),
    scalar('translate', ['text', 'text', 'text'], 'text', (text, from, to) => translate(text, from, to)),
    scalar('reverse', ['text'], 'text', (text) => [...text].reverse().join(''), { mysql: 'REVERSE($1)' }),
    scalar(
      'repeat',
      ['text', 'int4'],
      'text',
      (text, count) => (checkLength(text.length * count), text.repeat(Math.max(0, count))),
      {
        duckdb: fastWhen('$2 < 1000', 'repeat($1, $2)'),
      },
    ),
    ...(['lpad', 'rpad'] as const).flatMap((name) => [
      scalar(
        name,
        ['text', 'int4', 'text'],
        'text',
        (text, width, fill) => padded(text, width, fill, name === 'lpad'),
        {
          duckdb: fastWhen(`$3 <> '' AND $2 < 100000`, `${name}($1, $2, $3)`),
        },
      ),
      macro(name, ['text', 'int4'], `${name}($1, $2, ' ')`),
    ]),
    ...(['btrim', 'ltrim', 'rtrim'] as const).flatMap(trimming),
    scalar(
      'split_part',
      ['text', 'text', 'int4'],
      'text',
      (text, separator, position) => splitPart(text, separator, position),
      {
        duckdb: fastWhen(`$1 IS NOT NULL AND $2 <> '' AND $3 > 0`, 'split_part($1, $2, $3)'),
        postgres: when((args) => Number(constantValue(args[2])) > 0, 'pg_catalog.split_part($1, $2, $3)'),
      },
    ),
    scalar('overlay', ['text', 'text', 'int4', 'int4'], 'text', (text, part, from, count) =>
      overlay(text, part, from, count),
    ),
    macro('overlay', ['text', 'text', 'int4'], 'overlay($1, $2, $3, length($2))'),
    scalar('ascii', ['text'], 'int4', (text) => text.codePointAt(0) ?? 0, {
      duckdb: 'ascii($1)',
      postgres: null,
    }),
    scalar('chr', ['int4'], 'text', (code) => character(code), { postgres: null }),
    scalar('normalize', ['text', 'text'], 'text', (text, form) => normalize(text, form.toUpperCase()), {
      postgres: null,
    }),
    macro('normalize', ['text'], `pg_catalog.normalize($1, 'NFC')`),
    scalar('to_hex', ['int4'], 'text', (value) => (value >>> 0).toString(16)),
    scalar('to_hex', ['int8'], 'text', (value) => BigInt.asUintN(64, value).toString(16)),
  ],
  { char_length: 'length', character_length: 'length', substring: 'substr', '^@': 'starts_with' },
);

function isShort(arg: Expression): boolean {
  if (arg.kind === 'cast')
    return (
      !arg.operand.type.kind.endsWith('text') && (arg.operand.type.kind !== 'varchar' || isShort(arg.operand))
    );
  if (arg.kind === 'call') return arg.function.name === '||' && arg.args.every(isShort);
  return arg.kind === 'constant' || (arg.type.kind === 'varchar' && (arg.type.length ?? Infinity) <= 4000);
}
