/** Rounding, roots, logarithms, trigonometry and the like. */
import { randomUUID } from 'node:crypto';
import { NirvError, SqlState } from '../errors.js';
import { derivedNumeric, digitsOf } from '../types/casts.js';
import { NUMERIC, type SqlType } from '../types/sql-type.js';
import {
  compareNumeric,
  divideNumeric,
  isFiniteNumeric,
  multiplyNumeric,
  numericOverflow,
  roundNumeric,
  scaleOf,
  signOf,
  subtractNumeric,
  trimScale,
  type Rounding,
} from '../values/decimal.js';
import { checkedFloat, roundHalfEven } from '../values/float.js';
import { checkedInteger } from '../values/integer.js';
import {
  checkLogarithm,
  checkPower,
  checkRoot,
  expNumeric,
  lnNumeric,
  logNumeric,
  powerNumeric,
  sqrtNumeric,
} from '../values/numeric-math.js';
import { constantValue, macro, scalar, withAliases, type Argument, type Definition } from './definition.js';

/** Rounding to a constant number of decimals fixes the scale, if the argument's digits are known. */
function roundedType([value, decimals]: readonly Argument[]): SqlType {
  const digits = value && digitsOf(value.type);
  const scale = decimals ? constantValue(decimals) : 0;
  return digits && typeof scale === 'number' && scale >= 0
    ? derivedNumeric(digits.whole + 1, scale)
    : NUMERIC;
}

function rounding(name: Exclude<Rounding, 'even'>): Definition[] {
  const float = name === 'round' ? roundHalfEven : (value: number) => Math[name](value);
  return [
    scalar(name, ['numeric'], roundedType, (value) => roundNumeric(value, 0, name)),
    scalar(name, ['float8'], 'float8', (value) => float(value)),
    ...(name === 'round' || name === 'trunc'
      ? [scalar(name, ['numeric', 'int4'], roundedType, (value, scale) => roundNumeric(value, scale, name))]
      : []),
  ];
}

function ofFloat(name: string, compute: (value: number) => number): Definition {
  return scalar(name, ['float8'], 'float8', (value) => compute(value));
}

/** A result is NaN only for NaN. Outside its domain a function fails. */
function inDomain(value: number, result: number): number {
  if (Number.isNaN(result) && !Number.isNaN(value))
    throw new NirvError(SqlState.numericValueOutOfRange, 'input is out of range');
  return result;
}

function bounded(name: 'sin' | 'cos' | 'tan' | 'asin' | 'acos' | 'acosh' | 'atanh'): Definition {
  return ofFloat(name, (value) => inDomain(value, Math[name](value)));
}

function logarithm(name: string, compute: (value: number) => number): Definition {
  return ofFloat(name, (value) => (checkLogarithm(value), compute(value)));
}

function powerFloat(base: number, power: number): number {
  if (base === 1 || (base === -1 && Math.abs(power) === Infinity)) return 1;
  if (!Number.isNaN(base) && !Number.isNaN(power))
    checkPower(Math.sign(base), power, Math.floor(power) === power);
  const finite = Number.isFinite(base) && Number.isFinite(power);
  return checkedFloat(base ** power, !finite, base === 0 || !finite);
}

function greatestDivisor(a: bigint, b: bigint): bigint {
  return b === 0n ? (a < 0n ? -a : a) : greatestDivisor(b, a % b);
}

function leastMultiple(a: bigint, b: bigint): bigint {
  return a * b === 0n ? 0n : greatestDivisor((a * b) / greatestDivisor(a, b), 0n);
}

/** `place` gives the whole buckets between the first bound and a value within the bounds. */
function widthBucket<T>(
  values: readonly [T, T, T],
  count: number,
  order: (a: T, b: T) => number,
  place: () => number,
): number {
  const [value, first, last] = values;
  const fail = (message: string): never => {
    throw new NirvError(SqlState.invalidArgumentForWidthBucket, message);
  };
  if (count <= 0) fail('count must be greater than zero');
  if (values.some((each) => String(each) === 'NaN'))
    fail('operand, lower bound, and upper bound cannot be NaN');
  if ([first, last].some((bound) => String(bound).endsWith('Infinity')))
    fail('lower and upper bounds must be finite');
  const direction = Math.sign(order(last, first)) || fail('lower bound cannot equal upper bound');
  if (order(value, first) * direction < 0) return 0;
  return Number(
    checkedInteger(
      BigInt(order(value, last) * direction >= 0 ? count + 1 : Math.min(place() + 1, count)),
      'int4',
    ),
  );
}

function factorial(n: bigint): string {
  if (n < 0n)
    throw new NirvError(SqlState.numericValueOutOfRange, 'factorial of a negative number is undefined');
  if (n > 32177n) throw numericOverflow();
  let product = 1n;
  for (let factor = 2n; factor <= n; factor++) product *= factor;
  return String(product);
}

const DEGREE = Math.PI / 180;

export const MATH = withAliases(
  [
    ...(['round', 'trunc', 'ceil', 'floor'] as const).flatMap(rounding),
    ofFloat('sign', (value) => Math.sign(value) || 0),
    scalar(
      'sign',
      ['numeric'],
      ([arg]) => (arg && digitsOf(arg.type) ? derivedNumeric(1, 0) : NUMERIC),
      (value) => (value === 'NaN' ? value : String(signOf(value))),
    ),
    ofFloat('sqrt', (value) => (checkRoot(value), Math.sqrt(value))),
    ofFloat('cbrt', Math.cbrt),
    ofFloat('exp', (value) => checkedFloat(Math.exp(value), value === Infinity, value === -Infinity)),
    logarithm('ln', Math.log),
    logarithm('log10', Math.log10),
    scalar('power', ['float8', 'float8'], 'float8', (base, power) => powerFloat(base, power)),
    scalar('sqrt', ['numeric'], 'numeric', (value) => sqrtNumeric(value)),
    scalar('exp', ['numeric'], 'numeric', (value) => expNumeric(value)),
    scalar('ln', ['numeric'], 'numeric', (value) => lnNumeric(value)),
    scalar('log', ['numeric', 'numeric'], 'numeric', (base, value) => logNumeric(base, value)),
    scalar('power', ['numeric', 'numeric'], 'numeric', (base, power) => powerNumeric(base, power)),
    macro('log', ['float8'], 'log10($1)'),
    macro('log', ['numeric'], 'log(10, $1)'),
    macro('log10', ['numeric'], 'log(10, $1)'),
    macro('|/', ['float8'], 'sqrt($1)'),
    macro('||/', ['float8'], 'cbrt($1)'),
    scalar('div', ['numeric', 'numeric'], 'numeric', (a, b) => divideNumeric(a, b, 0, 'trunc')),
    scalar('scale', ['numeric'], 'int4', (value) => (isFiniteNumeric(value) ? scaleOf(value) : null)),
    scalar('trim_scale', ['numeric'], 'numeric', (value) => trimScale(value)),
    macro('min_scale', ['numeric'], 'scale(trim_scale($1))'),
    scalar('factorial', ['int8'], 'numeric', (n) => factorial(n)),
    ...(['int4', 'int8'] as const).flatMap((kind) => [
      scalar('gcd', [kind, kind], kind, (a, b) =>
        checkedInteger(greatestDivisor(BigInt(a), BigInt(b)), kind),
      ),
      scalar('lcm', [kind, kind], kind, (a, b) => checkedInteger(leastMultiple(BigInt(a), BigInt(b)), kind)),
    ]),
    scalar('width_bucket', ['float8', 'float8', 'float8', 'int4'], 'int4', (value, first, last, count) =>
      widthBucket(
        [value, first, last],
        count,
        (a, b) => a - b,
        () => {
          // The distance between two finite floats can overflow. Half of it cannot.
          const part = Number.isFinite(last - first) ? 1 : 2;
          return Math.floor(count * ((value / part - first / part) / (last / part - first / part)));
        },
      ),
    ),
    scalar('width_bucket', ['numeric', 'numeric', 'numeric', 'int4'], 'int4', (value, first, last, count) =>
      widthBucket([value, first, last], count, compareNumeric, () =>
        Number(
          divideNumeric(
            multiplyNumeric(subtractNumeric(value, first), String(count)),
            subtractNumeric(last, first),
            0,
            'trunc',
          ),
        ),
      ),
    ),
    scalar('pi', [], 'float8', () => Math.PI),
    ofFloat('degrees', (value) => checkedFloat(value / DEGREE, !Number.isFinite(value))),
    ofFloat('radians', (value) => checkedFloat(value * DEGREE, true, value === 0)),
    ...(['sin', 'cos', 'tan', 'asin', 'acos', 'atanh', 'acosh'] as const).map(bounded),
    ...(['atan', 'sinh', 'cosh', 'tanh', 'asinh'] as const).map((name) =>
      ofFloat(name, (value) => Math[name](value)),
    ),
    ofFloat('cot', (value) => inDomain(value, 1 / Math.tan(value))),
    scalar('atan2', ['float8', 'float8'], 'float8', (y, x) => Math.atan2(y, x)),
    scalar('random', [], 'float8', () => Math.random(), { volatile: true }),
    scalar('gen_random_uuid', [], 'uuid', () => randomUUID(), { volatile: true }),
  ],
  { ceiling: 'ceil', pow: 'power', '^': 'power' },
);
