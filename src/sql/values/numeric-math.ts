/** Roots, logarithms and powers of `numeric` values, to the scale that PostgreSQL picks. */
import { Decimal as BigDecimal } from 'decimal.js';
import { NirvError, SqlState } from '../errors.js';
import {
  computedScale,
  divideNumeric,
  isFiniteNumeric,
  leadingDigit,
  multiplyNumeric,
  numericOverflow,
  quotientScale,
  roundNumeric,
  scaleOf,
  signOf,
  subtractNumeric,
  toDecimal,
  trimScale,
} from './decimal.js';

const GUARD_DIGITS = 25;
/** decimal.js takes logarithms to about a thousand digits. */
const MOST_DIGITS = 950;
const Rough = BigDecimal.clone({ precision: 25 });

/** Computes with enough digits for a result near 10^`exponent` to round rightly at `scale`. */
function toScale(scale: number, exponent: number, compute: (Exact: typeof BigDecimal) => BigDecimal): string {
  const precision = Math.max(1, Math.ceil(exponent) + scale) + GUARD_DIGITS;
  if (precision > MOST_DIGITS) throw numericOverflow();
  return roundNumeric(
    compute(BigDecimal.clone({ precision })).toFixed(scale, BigDecimal.ROUND_HALF_UP),
    scale,
  );
}

export function checkRoot(sign: number): void {
  if (sign < 0)
    throw new NirvError(SqlState.invalidArgumentForPower, 'cannot take square root of a negative number');
}

export function checkLogarithm(sign: number): void {
  if (sign > 0 || Number.isNaN(sign)) return;
  throw new NirvError(
    SqlState.invalidArgumentForLogarithm,
    `cannot take logarithm of ${sign === 0 ? 'zero' : 'a negative number'}`,
  );
}

export function checkPower(baseSign: number, exponentSign: number, wholeExponent: boolean): void {
  if (baseSign === 0 && exponentSign < 0)
    throw new NirvError(SqlState.invalidArgumentForPower, 'zero raised to a negative power is undefined');
  if (baseSign < 0 && !wholeExponent) {
    throw new NirvError(
      SqlState.invalidArgumentForPower,
      'a negative number raised to a non-integer power yields a complex result',
    );
  }
}

export function sqrtNumeric(value: string, scale?: number): string {
  checkRoot(signOf(value));
  if (!isFiniteNumeric(value)) return value;
  const exponent = leadingDigit(toDecimal(value)).weight * 2 + 1;
  return toScale(scale ?? computedScale(exponent, scaleOf(value)), exponent + 2, (Exact) =>
    Exact.sqrt(value),
  );
}

/** About how many whole digits the natural logarithm has. */
function logarithmExponent(value: string): number {
  const size = new Rough(value);
  if (size.gte(0.9) && size.lte(1.1)) return size.eq(1) ? 0 : new Rough(subtractNumeric(value, '1')).e;
  return Math.trunc(Math.log10(Math.abs(Rough.ln(size).toNumber())));
}

export function lnNumeric(value: string): string {
  if (value !== 'NaN') checkLogarithm(signOf(value));
  if (!isFiniteNumeric(value)) return value;
  const exponent = logarithmExponent(value);
  return toScale(computedScale(exponent, scaleOf(value)), exponent + 1, (Exact) => Exact.ln(value));
}

export function logNumeric(base: string, value: string): string {
  if (base === 'NaN' || value === 'NaN') return 'NaN';
  checkLogarithm(signOf(base));
  checkLogarithm(signOf(value));
  if (!isFiniteNumeric(base) || !isFiniteNumeric(value))
    return isFiniteNumeric(base) ? value : isFiniteNumeric(value) ? '0' : 'NaN';
  if (trimScale(base) === '1') return divideNumeric('1', '0');
  const exponent = logarithmExponent(value) - logarithmExponent(base);
  return toScale(computedScale(exponent, scaleOf(base), scaleOf(value)), exponent + 2, (Exact) =>
    Exact.ln(value).div(Exact.ln(base)),
  );
}

export function expNumeric(value: string): string {
  if (!isFiniteNumeric(value)) return String(Math.exp(Number(value)));
  const exponent = Math.max(-2000, Number(value) * Math.LOG10E);
  return toScale(computedScale(Math.trunc(exponent), scaleOf(value)), exponent, (Exact) => Exact.exp(value));
}

export function powerNumeric(base: string, power: string): string {
  if (base !== 'NaN' && power !== 'NaN')
    checkPower(signOf(base), signOf(power), !trimScale(power).includes('.'));
  if (!isFiniteNumeric(base) || !isFiniteNumeric(power)) {
    return Math.abs(Number(base)) === 1 && (signOf(base) > 0 || power !== 'NaN')
      ? '1'
      : String(Number(base) ** Number(power) + 0);
  }
  const whole = !trimScale(power).includes('.') && Math.abs(Number(power)) < 2 ** 31;
  if (signOf(base) === 0 && !whole) return roundNumeric('0', 16);
  const exponent = signOf(base) === 0 ? 0 : Rough.log10(Rough.abs(base)).toNumber() * Number(power);
  const scale = computedScale(Math.trunc(exponent), scaleOf(base), scaleOf(power));
  return exponent < -1001
    ? roundNumeric('0', scale)
    : toScale(scale, exponent, (Exact) => Exact.pow(base, power));
}

/** The variance, or its root, from a count, a sum and a sum of squares. */
export function spreadNumeric(
  count: bigint,
  sum: string,
  squares: string,
  sample: boolean,
  root: boolean,
): string | null {
  if (count < (sample ? 2n : 1n)) return null;
  if (!isFiniteNumeric(sum) || !isFiniteNumeric(squares)) return 'NaN';
  const numerator = subtractNumeric(multiplyNumeric(String(count), squares), multiplyNumeric(sum, sum));
  if (signOf(numerator) <= 0) return '0';
  const denominator = String(count * (sample ? count - 1n : count));
  const scale = quotientScale(toDecimal(numerator), toDecimal(denominator));
  const variance = divideNumeric(numerator, denominator, scale);
  return root ? sqrtNumeric(variance, scale) : variance;
}
