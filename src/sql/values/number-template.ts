/** The templates of `to_char` and `to_number` for numbers, in the C locale. */
import { NirvError, SqlState, unsupported } from '../errors.js';
import {
  isFiniteNumeric,
  multiplyNumeric,
  parseNumeric,
  powerOfTen,
  roundNumeric,
  type Rounding,
} from './decimal.js';
import { integerOutOfRange } from './integer.js';

const NUMERALS = {
  M: 1000,
  CM: 900,
  D: 500,
  CD: 400,
  C: 100,
  XC: 90,
  L: 50,
  XL: 40,
  X: 10,
  IX: 9,
  V: 5,
  IV: 4,
  I: 1,
};
const TOKEN = /EEEE|FM|MI|PL|PR|SG|RN|TH|[90.,DGLSVBC]|"(?:\\.|[^"])*"?|./gisu;

export function roman(value: number): string {
  let [text, rest] = ['', value];
  for (const [numeral, worth] of Object.entries(NUMERALS)) {
    for (; rest >= worth; rest -= worth) text += numeral;
  }
  return text;
}

export function ordinalSuffix(digits: string): string {
  return /1\d$/.test(digits) ? 'th' : (['th', 'st', 'nd', 'rd'][Number(digits.at(-1))] ?? 'th');
}

const isDigit = (name: string): boolean => name === '9' || name === '0';
const isPoint = (name: string): boolean => name === '.' || name === 'D';

/** A float has only `mostDigits` significant digits, and a tie in it goes to the even one. */
export function formatNumberAs(
  number: string,
  template: string,
  mostDigits = Infinity,
  rounding: Rounding = 'round',
): string {
  const tokens = template.match(TOKEN) ?? [];
  const names = tokens.map((token) => token.toUpperCase());
  const has = (name: string): boolean => names.includes(name);
  const trimmed = has('FM');
  if (has('EEEE') || has('PL')) throw unsupported(`the template pattern ${has('PL') ? 'PL' : 'EEEE'}`);
  if (names.filter(isPoint).length > 1) throw new NirvError(SqlState.syntaxError, 'multiple decimal points');
  if (!isFiniteNumeric(number)) throw unsupported(`formatting ${number} with a template`);
  if (has('RN')) {
    const whole = Number(roundNumeric(number, 0, rounding));
    if (Math.abs(whole) > 2 ** 31 && rounding === 'round') throw integerOutOfRange('int4');
    const text = (whole >= 1 && whole < 4000 ? roman(whole) : '#'.repeat(15)).padStart(trimmed ? 0 : 15);
    return template.includes('rn') ? text.toLowerCase() : text;
  }

  const point = names.findIndex(isPoint);
  const places = (from: number, to?: number): string => names.slice(from, to).filter(isDigit).join('');
  const [before, after] = point < 0 ? [places(0), ''] : [places(0, point), places(point)];
  const shifted = has('V')
    ? multiplyNumeric(number, String(powerOfTen(places(names.indexOf('V')).length)))
    : number;
  const scale = Math.max(
    0,
    Math.min(after.length, mostDigits - roundNumeric(shifted, 0).replace('-', '').length),
  );
  const rounded = roundNumeric(shifted, scale, rounding);
  const negative = (rounding === 'even' ? number : rounded).startsWith('-');
  let [whole = '', fraction = ''] = rounded.replace('-', '').split('.');
  if (trimmed)
    fraction = fraction.replace(/0+$/, '').padEnd(Math.min(scale, after.lastIndexOf('0') + 1), '0');
  const zeroShown = point < 0 || (trimmed && fraction === '') || scale === 0;
  if (whole === '0' && (!zeroShown || before === '')) whole = '';
  if (before.includes('0')) whole = whole.padStart(before.length - before.indexOf('0'), '0');
  if (whole.length > before.length && has('V'))
    throw unsupported('the template pattern V with a number that does not fit');
  if (whole.length > before.length) [whole, fraction] = ['#'.repeat(before.length), '#'.repeat(scale)];

  const blank = trimmed ? '' : ' ';
  const signLeads = has('S') && !names.slice(0, names.indexOf('S')).some(isDigit);
  const sign = negative ? '-' : '+';
  let lead = has('PR')
    ? negative
      ? '<'
      : blank
    : signLeads
      ? sign
      : has('S') || has('MI') || has('SG')
        ? ''
        : negative
          ? '-'
          : blank;
  const digits = [...whole.padStart(before.length), ...fraction];
  let started = false;
  const start = (text: string): string => {
    const signed = lead + text;
    [lead, started] = ['', true];
    return signed;
  };
  const last = names.findLastIndex((name) => isDigit(name) || isPoint(name));
  const trail = has('PR') ? (negative ? '>' : blank) : has('S') && !signLeads ? sign : '';
  const piece = (token: string): string => {
    const name = token.toUpperCase();
    if (isDigit(name)) {
      const digit = digits.shift() ?? '';
      return digit === ' ' ? blank : start(digit);
    }
    if (isPoint(name)) return after !== '' && scale === 0 && !whole.includes('#') ? '' : start('.');
    if (name === ',' || name === 'G') return started ? ',' : blank;
    if (name === 'TH') {
      const suffix = negative || point >= 0 || whole.includes('#') ? '' : ordinalSuffix(whole);
      return token === 'th' ? suffix : suffix.toUpperCase();
    }
    const fixed = {
      MI: negative ? '-' : blank,
      SG: sign,
      L: ' ',
      FM: '',
      S: '',
      PR: '',
      V: '',
      B: '',
      C: '',
    }[name];
    return fixed ?? (token.startsWith('"') ? token.replace(/^"|"$/g, '').replace(/\\(.)/gs, '$1') : token);
  };
  return tokens.map((token, index) => piece(token) + (index === last ? trail : '')).join('');
}

/** Reads the text's digits and sign. PostgreSQL would drop digits that the template has no place for: this refuses. */
export function parseNumberAs(text: string, template: string): string {
  const names = (template.match(TOKEN) ?? []).map((token) => token.toUpperCase());
  const odd = names.find((name) => ['EEEE', 'RN', 'V'].includes(name));
  if (odd) throw unsupported(`reading the template pattern ${odd}`);
  const point = names.findIndex(isPoint);
  const [whole = '', fraction = ''] = text.replace(/[^\d.]/g, '').split('.');
  const scale = point < 0 ? 0 : names.slice(point).filter(isDigit).length;
  const room = names
    .slice(0, point < 0 ? undefined : point)
    .filter((name) => isDigit(name) || name === ',' || name === 'G').length;
  const written = (/\d[\d,]*/.exec(text.split('.')[0] ?? '')?.[0] ?? '').length;
  const takesTrailingSign = names.some((name) => ['S', 'MI', 'SG'].includes(name));
  if (
    written > room ||
    written < whole.length ||
    (point < 0 && text.includes('.')) ||
    (!takesTrailingSign && /\d.*-/.test(text)) ||
    (!names.includes('PR') && text.includes('<'))
  )
    throw unsupported(`reading "${text}" with the template "${template}", which it does not fit,`);
  const value = parseNumeric(`${/[-<]/.test(text) ? '-' : ''}${whole}.${fraction.slice(0, scale)}`);
  if (value !== undefined) return value;
  throw new NirvError(SqlState.invalidTextRepresentation, `invalid input syntax for type numeric: "${text}"`);
}
