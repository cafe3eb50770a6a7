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
export const FLOAT4_DIGITS = 6;
const TOKEN = /EEEE|FM|MI|PL|PR|SG|SP|RN|TH|[90.,DGLSVBC]|"(?:\\.|[^"])*"?|./gisu;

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

/** What a template's patterns say about the number as a whole. */
interface Layout {
  /** Places before the point, those after V included. */
  readonly before: number;
  readonly after: number;
  /** The power of ten that V multiplies by. */
  readonly shift: number;
  readonly hasPoint: boolean;
  /** The first place that shows a leading zero, and the number of places up to the last `0`. */
  readonly zerosFrom: number;
  readonly zerosTo: number;
  /** Where S puts the sign. */
  readonly signAt?: 'start' | 'end';
}

function layoutOf(names: readonly string[]): Layout {
  const point = names.findIndex(isPoint);
  const places = (from: number, to?: number): string[] => names.slice(from, to).filter(isDigit);
  const whole = places(0, point < 0 ? undefined : point);
  const shift = names.includes('V') ? places(names.indexOf('V')).filter((name) => name === '9').length : 0;
  // The nines after V are counted last.
  const lastZero = names.lastIndexOf('0');
  const counted = (end: number): number =>
    places(0, end).length -
    (shift > 0 ? places(names.indexOf('V'), end).filter((name) => name === '9').length : 0);
  const sign = names.indexOf('S');
  const signLeads = (point < 0 || sign < point) && counted(sign) < whole.length;
  return {
    before: whole.length,
    after: point < 0 ? 0 : places(point).length,
    shift,
    hasPoint: point >= 0,
    zerosFrom: whole.includes('0') ? counted(names.indexOf('0')) : Infinity,
    zerosTo: lastZero < 0 ? 0 : counted(lastZero + 1),
    signAt: sign < 0 ? undefined : signLeads ? 'start' : 'end',
  };
}

/**
 * What each `9`, `0` and point prints, with the sign beside the first or last of them, and whether it showed a digit.
 * The list is short when the digits run out, as under `999.`: PostgreSQL's text ends there.
 */
function printPlaces(
  names: readonly string[],
  layout: Layout,
  rounded: string,
  isNegative: boolean,
): { text: string; isDigit: boolean }[] {
  const { before, after, hasPoint, zerosFrom, zerosTo, signAt } = layout;
  const trimmed = names.includes('FM');
  const blank = trimmed ? '' : ' ';
  const width = rounded.split('.')[0]?.length ?? 0;
  const digits = width > before ? `${'#'.repeat(before)}.${'#'.repeat(after)}` : rounded;
  const padding = Math.max(0, before - width);
  // Under FM, the index of the last character that is no trailing zero, or that a `0` asks for.
  const lastShown =
    trimmed && hasPoint && digits.includes('.')
      ? Math.max(digits.replace(/0+$/, '').length - 1, Math.min(digits.length - 1, zerosTo - padding))
      : Infinity;
  const endsInPoint = digits[lastShown] === '.';
  const hidesZero = zerosFrom === Infinity && digits.startsWith('0') && after > 0;

  const brackets = names.includes('PR') && (isNegative || !trimmed);
  const ownSign = names.includes('MI') || names.includes('SG') || (trimmed && !isNegative && !signAt);
  const sign = isNegative ? '-' : '+';
  const lead = signAt ? sign : !isNegative ? blank : brackets ? '<' : '-';
  const trail = brackets ? (isNegative ? '>' : ' ') : signAt === 'end' ? sign : '';
  const trailAt = before + after + Number(hasPoint) - Number(ownSign && padding === 0) - 1;
  let leads = !ownSign && signAt !== 'end';

  const printed = [];
  for (const [place, name] of names.filter((each) => isDigit(each) || isPoint(each)).entries()) {
    const at = place - padding;
    const isHiddenZero = hidesZero && at <= 0;
    const character = at < 0 ? (place >= zerosFrom ? '0' : ' ') : digits[at];
    const isTrimmed = at > lastShown && name !== '0';
    const signed =
      leads && (at >= 0 || place === zerosFrom) && (!isHiddenZero || endsInPoint) ? lead : undefined;
    if (signed !== undefined) leads = false;
    if (character === undefined && !isTrimmed)
      return [...printed, { text: `${signed ?? ''}\0`, isDigit: false }];
    const isBlank = character === ' ' || (isHiddenZero && at === 0);
    const shown = isTrimmed ? '' : !isBlank ? character : at === 0 && endsInPoint ? '0' : blank;
    printed.push({
      text: `${signed ?? ''}${shown ?? ''}${place === trailAt ? trail : ''}`,
      isDigit: !isTrimmed && !isBlank && character !== '.',
    });
  }
  return printed;
}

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
    if (names.some((name) => name !== 'RN' && name !== 'FM'))
      throw unsupported('the template pattern RN beside others');
    const whole = Number(roundNumeric(number, 0, rounding));
    if (Math.abs(whole) > 2 ** 31 && rounding === 'round') throw integerOutOfRange('int4');
    const text = (whole >= 1 && whole < 4000 ? roman(whole) : '#'.repeat(15)).padStart(trimmed ? 0 : 15);
    return template.includes('rn') ? text.toLowerCase() : text;
  }

  const layout = layoutOf(names);
  const product = multiplyNumeric(number, String(powerOfTen(layout.shift)));
  // A float is multiplied as a float.
  const asFloat = mostDigits === FLOAT4_DIGITS ? Math.fround(Number(product)) : Number(product);
  const shifted =
    layout.shift > 0 && rounding === 'even' ? (parseNumeric(asFloat.toPrecision(60)) ?? product) : product;
  const wholeDigits = roundNumeric(shifted, 0, rounding).replace('-', '').length;
  const after = Math.max(0, Math.min(layout.after, mostDigits - wholeDigits));
  const rounded = roundNumeric(shifted, after, rounding);
  const isNegative = (rounding === 'even' ? number : rounded).startsWith('-');
  const digits = rounded.replace('-', '');
  const fits = digits.replace(/\..*/, '').length <= layout.before;
  if (!fits && has('V')) throw unsupported('the template pattern V with a number that does not fit');
  const places = printPlaces(names, { ...layout, after }, digits, isNegative);

  const blank = trimmed ? '' : ' ';
  let followsDigit = false;
  const piece = (token: string): string => {
    const name = token.toUpperCase();
    if (isDigit(name) || isPoint(name)) {
      const place = places.shift();
      followsDigit = place?.isDigit ?? false;
      return place?.text ?? '';
    }
    if (name === ',' || name === 'G') return followsDigit ? ',' : blank;
    if (name === 'TH') {
      const suffix =
        isNegative || layout.hasPoint || (!fits && layout.before > 0) ? '' : ordinalSuffix(digits);
      return token === 'th' ? suffix : suffix.toUpperCase();
    }
    const fixed = { MI: isNegative ? '-' : blank, SG: isNegative ? '-' : '+', L: ' ' }[name];
    if (fixed !== undefined || ['FM', 'S', 'SP', 'PR', 'V', 'B', 'C'].includes(name)) return fixed ?? '';
    return token.startsWith('"') ? token.replace(/^"|"$/g, '').replace(/\\(.)/gs, '$1') : token;
  };
  return tokens.map(piece).join('').replace(/\0.*/s, '');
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
  const [first = ''] = names.filter((name) => name !== 'FM');
  const [skipsFirst, takesCurrency] = [/^[^\w.,]/.test(first), first === 'L'];
  if (
    written > room ||
    written < whole.length ||
    text.split('.').length > (point < 0 ? 1 : 2) ||
    // A plain character of the template passes over one of the text, whatever that is.
    (skipsFirst ? /^[\d.+-]/ : /^[^\d\s.+<-]/).test(takesCurrency ? '' : text) ||
    (!takesTrailingSign && /\d.*-/.test(text)) ||
    (!names.includes('PR') && text.includes('<'))
  )
    throw unsupported(`reading "${text}" with the template "${template}", which it does not fit,`);
  const value = parseNumeric(`${/[-<]/.test(text) ? '-' : ''}${whole}.${fraction.slice(0, scale)}`);
  if (value !== undefined) return value;
  throw new NirvError(SqlState.invalidTextRepresentation, `invalid input syntax for type numeric: "${text}"`);
}
