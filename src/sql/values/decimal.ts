/** Exact arithmetic on `numeric` values, with PostgreSQL's rules for the scale of each result. */
import { NirvError, SqlState } from '../errors.js';

/** `units` × 10^-`scale`. */
export interface Decimal {
  readonly units: bigint;
  readonly scale: number;
}

/** `round` takes a tie away from zero, and `even` to the even neighbour. */
export type Rounding = 'round' | 'even' | 'trunc' | 'ceil' | 'floor';

const MAX_INTEGER_DIGITS = 131072;
const MAX_SCALE = 16383;
const MAX_COMPUTED_SCALE = 1000;
const MIN_SIGNIFICANT_DIGITS = 16;
const SMALL_POWERS = Array.from({ length: 80 }, (_, n) => 10n ** BigInt(n));

export function powerOfTen(exponent: number): bigint {
  return SMALL_POWERS[exponent] ?? 10n ** BigInt(exponent);
}

export function numericOverflow(): NirvError {
  return new NirvError(SqlState.numericValueOutOfRange, 'value overflows numeric format');
}

export function divisionByZero(): NirvError {
  return new NirvError(SqlState.divisionByZero, 'division by zero');
}

/** False for `NaN`, `Infinity` and `-Infinity`. */
export function isFiniteNumeric(value: string): boolean {
  return value.charCodeAt(value.length - 1) <= 0x39;
}

export function toDecimal(value: string): Decimal {
  const point = value.indexOf('.');
  if (point < 0) return { units: BigInt(value), scale: 0 };
  return { units: BigInt(value.slice(0, point) + value.slice(point + 1)), scale: value.length - point - 1 };
}

export function fromDecimal({ units, scale }: Decimal): string {
  const digits = (units < 0n ? -units : units).toString().padStart(scale + 1, '0');
  if (digits.length - scale > MAX_INTEGER_DIGITS) throw numericOverflow();
  const sign = units < 0n ? '-' : '';
  return scale === 0 ? sign + digits : `${sign}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

/** Reads any spelling of a number, exponents included. Undefined when the text is not one. */
export function parseNumeric(text: string): string | undefined {
  const trimmed = text.trim().replace(/(?<=\d)_(?=\d)/g, '');
  const match = /^([+-]?)(?:(\d+)\.?(\d*)|\.(\d+))(?:e([+-]?\d+))?$/i.exec(trimmed);
  if (!match) {
    if (/^nan$/i.test(trimmed)) return 'NaN';
    if (/^[+-]?inf(inity)?$/i.test(trimmed)) return trimmed.startsWith('-') ? '-Infinity' : 'Infinity';
    return undefined;
  }
  const fraction = match[3] ?? match[4] ?? '';
  const scale = fraction.length - Number(match[5] ?? 0);
  if (scale > MAX_SCALE || -scale > MAX_INTEGER_DIGITS) throw numericOverflow();
  const units = BigInt(`${match[1] ?? ''}${match[2] ?? ''}${fraction}`);
  return fromDecimal(scale < 0 ? { units: units * powerOfTen(-scale), scale: 0 } : { units, scale });
}

function divideRounding(dividend: bigint, divisor: bigint, rounding: Rounding): bigint {
  const quotient = dividend / divisor;
  const rest = dividend % divisor;
  if (rest === 0n || rounding === 'trunc') return quotient;
  const away = rest < 0n !== divisor < 0n ? -1n : 1n;
  if (rounding === 'ceil') return away > 0n ? quotient + 1n : quotient;
  if (rounding === 'floor') return away < 0n ? quotient - 1n : quotient;
  const excess = 2n * (rest < 0n ? -rest : rest) - (divisor < 0n ? -divisor : divisor);
  return excess > 0n || (excess === 0n && (rounding === 'round' || quotient % 2n !== 0n))
    ? quotient + away
    : quotient;
}

/** To `scale` decimals. A negative scale rounds to tens, hundreds and so on. */
export function rescale(value: Decimal, scale: number, rounding: Rounding = 'round'): Decimal {
  if (scale >= value.scale) return { units: value.units * powerOfTen(scale - value.scale), scale };
  const units = divideRounding(value.units, powerOfTen(value.scale - scale), rounding);
  return scale < 0 ? { units: units * powerOfTen(-scale), scale: 0 } : { units, scale };
}

export function roundNumeric(value: string, scale: number, rounding: Rounding = 'round'): string {
  if (!isFiniteNumeric(value)) return value;
  const bounded = Math.max(-MAX_INTEGER_DIGITS, Math.min(MAX_SCALE, scale));
  return fromDecimal(rescale(toDecimal(value), bounded, rounding));
}

/** Fits a value to `numeric(precision, scale)`, or fails as PostgreSQL does. */
export function fitNumeric(value: string, precision: number, scale: number): string {
  if (value === 'NaN') return value;
  if (isFiniteNumeric(value)) {
    const rounded = rescale(toDecimal(value), scale);
    const limit = powerOfTen(precision - Math.min(scale, 0));
    if (rounded.units < limit && rounded.units > -limit) return fromDecimal(rounded);
  }
  throw new NirvError(SqlState.numericValueOutOfRange, 'numeric field overflow', {
    detail: `A field with precision ${precision}, scale ${scale} must round to an absolute value less than 10^${precision - scale}.`,
  });
}

/** Without trailing zeros in the fraction. */
export function trimScale(value: string): string {
  return value.includes('.') ? value.replace(/\.?0*$/, '') : value;
}

export function scaleOf(value: string): number {
  const point = value.indexOf('.');
  return point < 0 ? 0 : value.length - point - 1;
}

export function signOf(value: string): number {
  return value.startsWith('-') ? -1 : /[1-9I]/.test(value) ? 1 : 0;
}

function aligned(a: string, b: string): [bigint, bigint, number] {
  const [x, y] = [toDecimal(a), toDecimal(b)];
  const scale = Math.max(x.scale, y.scale);
  return [rescale(x, scale).units, rescale(y, scale).units, scale];
}

/** With NaN or an infinity on one side, only the other side's sign matters. */
function special(a: string, b: string, operate: (x: number, y: number) => number): string | undefined {
  if (isFiniteNumeric(a) && isFiniteNumeric(b)) return undefined;
  const standIn = (value: string): number => (isFiniteNumeric(value) ? signOf(value) : Number(value));
  return String(operate(standIn(a), standIn(b)));
}

export function addNumeric(a: string, b: string): string {
  const result = special(a, b, (x, y) => x + y);
  if (result !== undefined) return result;
  const [x, y, scale] = aligned(a, b);
  return fromDecimal({ units: x + y, scale });
}

export function negateNumeric(value: string): string {
  if (value.startsWith('-')) return value.slice(1);
  return signOf(value) === 0 ? value : `-${value}`;
}

export function subtractNumeric(a: string, b: string): string {
  return addNumeric(a, negateNumeric(b));
}

export function multiplyNumeric(a: string, b: string): string {
  const result = special(a, b, (x, y) => x * y);
  if (result !== undefined) return result;
  const [x, y] = [toDecimal(a), toDecimal(b)];
  const scale = x.scale + y.scale;
  return fromDecimal(rescale({ units: x.units * y.units, scale }, Math.min(scale, MAX_SCALE)));
}

/** PostgreSQL stores base-10000 digits, and picks scales by the place and value of the first. */
export function leadingDigit({ units, scale }: Decimal): { weight: number; digit: number } {
  if (units === 0n) return { weight: 0, digit: 0 };
  const digits = (units < 0n ? -units : units).toString();
  const exponent = digits.length - scale - 1;
  const weight = Math.floor(exponent / 4);
  const width = exponent - weight * 4 + 1;
  return { weight, digit: Number(digits.slice(0, width).padEnd(width, '0')) };
}

/** Enough decimals for 16 significant digits in a result near 10^`exponent`, and no fewer than the inputs show. */
export function computedScale(exponent: number, ...inputScales: number[]): number {
  return Math.min(MAX_COMPUTED_SCALE, Math.max(MIN_SIGNIFICANT_DIGITS - exponent, ...inputScales, 0));
}

export function quotientScale(x: Decimal, y: Decimal): number {
  const [a, b] = [leadingDigit(x), leadingDigit(y)];
  return computedScale(4 * (a.weight - b.weight - (a.digit <= b.digit ? 1 : 0)), x.scale, y.scale);
}

export function divideNumeric(a: string, b: string, scale?: number, rounding: Rounding = 'round'): string {
  if (a !== 'NaN' && b !== 'NaN' && signOf(b) === 0) throw divisionByZero();
  const result = special(a, b, (x, y) => x / y);
  if (result !== undefined) return result;
  const [x, y] = [toDecimal(a), toDecimal(b)];
  const decimals = scale ?? quotientScale(x, y);
  const units = divideRounding(
    x.units * powerOfTen(decimals + y.scale),
    y.units * powerOfTen(x.scale),
    rounding,
  );
  return fromDecimal({ units, scale: decimals });
}

export function moduloNumeric(a: string, b: string): string {
  if (a === 'NaN' || b === 'NaN') return 'NaN';
  if (signOf(b) === 0) throw divisionByZero();
  if (!isFiniteNumeric(a)) return 'NaN';
  if (!isFiniteNumeric(b)) return a;
  const [x, y, scale] = aligned(a, b);
  return fromDecimal({ units: x % y, scale });
}

/** NaN equals itself and sorts above all else. */
export function compareNumeric(a: string, b: string): number {
  if (!isFiniteNumeric(a) || !isFiniteNumeric(b)) {
    const rank = (value: string): number =>
      value === 'NaN' ? 2 : isFiniteNumeric(value) ? 0 : signOf(value);
    return rank(a) - rank(b);
  }
  const [x, y] = aligned(a, b);
  return x < y ? -1 : x > y ? 1 : 0;
}
