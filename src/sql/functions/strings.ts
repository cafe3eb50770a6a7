/** Text functions. Positions and lengths count code points. */
import { NirvError, SqlState } from '../errors.js';
import { trimBlanks } from '../types/kinds/strings.js';
import { checkedInteger } from '../values/integer.js';
import { initialCapitals, lowerCase, upperCase } from '../values/letter-case.js';
import { macro, scalar, withAliases, type Definition } from './definition.js';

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
  return [
    scalar(name, ['text', 'text'], 'text', (text, removed) => trim(text, removed)),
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

export const STRINGS = withAliases(
  [
    scalar('||', ['text', 'text'], 'text', (a, b) => a + b),
    macro('||', ['text', 'nonarray'], '$1 || $2::text'),
    macro('||', ['nonarray', 'text'], '$1::text || $2'),
    scalar('length', ['text'], 'int4', (text) => length(text)),
    scalar('length', ['bpchar'], 'int4', (text) => length(trimBlanks(text))),
    scalar('octet_length', ['text'], 'int4', (text) => Buffer.byteLength(text)),
    scalar('octet_length', ['bpchar'], 'int4', (text) => Buffer.byteLength(text)),
    macro('bit_length', ['text'], 'octet_length($1) * 8'),
    scalar('lower', ['text'], 'text', (text) => lowerCase(text)),
    scalar('upper', ['text'], 'text', (text) => upperCase(text)),
    scalar('initcap', ['text'], 'text', (text) => initialCapitals(text)),
    scalar('substr', ['text', 'int4'], 'text', (text, from) => slice(text, ...substringRange(from))),
    scalar('substr', ['text', 'int4', 'int4'], 'text', (text, from, count) =>
      slice(text, ...substringRange(from, count)),
    ),
    scalar('left', ['text', 'int4'], 'text', (text, count) => slice(text, 0, count)),
    scalar('right', ['text', 'int4'], 'text', (text, count) =>
      count === 0 ? '' : count === -(2 ** 31) ? text : slice(text, -count),
    ),
    scalar('strpos', ['text', 'text'], 'int4', (text, part) =>
      text.includes(part) ? length(text.slice(0, text.indexOf(part))) + 1 : 0,
    ),
    macro('position', ['text', 'text'], 'strpos($1, $2)'),
    scalar('starts_with', ['text', 'text'], 'bool', (text, start) => text.startsWith(start)),
    scalar('replace', ['text', 'text', 'text'], 'text', (text, from, to) => split(text, from).join(to)),
    scalar('translate', ['text', 'text', 'text'], 'text', (text, from, to) => translate(text, from, to)),
    scalar('reverse', ['text'], 'text', (text) => [...text].reverse().join('')),
    scalar(
      'repeat',
      ['text', 'int4'],
      'text',
      (text, count) => (checkLength(text.length * count), text.repeat(Math.max(0, count))),
    ),
    ...(['lpad', 'rpad'] as const).flatMap((name) => [
      scalar(name, ['text', 'int4', 'text'], 'text', (text, width, fill) =>
        padded(text, width, fill, name === 'lpad'),
      ),
      macro(name, ['text', 'int4'], `${name}($1, $2, ' ')`),
    ]),
    ...(['btrim', 'ltrim', 'rtrim'] as const).flatMap(trimming),
    scalar('split_part', ['text', 'text', 'int4'], 'text', (text, separator, position) =>
      splitPart(text, separator, position),
    ),
    scalar('overlay', ['text', 'text', 'int4', 'int4'], 'text', (text, part, from, count) =>
      overlay(text, part, from, count),
    ),
    macro('overlay', ['text', 'text', 'int4'], 'overlay($1, $2, $3, length($2))'),
    scalar('ascii', ['text'], 'int4', (text) => text.codePointAt(0) ?? 0),
    scalar('chr', ['int4'], 'text', (code) => character(code)),
    scalar('normalize', ['text', 'text'], 'text', (text, form) => normalize(text, form.toUpperCase())),
    macro('normalize', ['text'], `pg_catalog.normalize($1, 'NFC')`),
    scalar('to_hex', ['int4'], 'text', (value) => (value >>> 0).toString(16)),
    scalar('to_hex', ['int8'], 'text', (value) => BigInt.asUintN(64, value).toString(16)),
  ],
  { char_length: 'length', character_length: 'length', substring: 'substr', '^@': 'starts_with' },
);
