/** The arithmetic operators, on integers, numerics and floats. */
import { derivedNumeric, digitsOf, type Digits } from '../types/casts.js';
import { NUMERIC, type SqlType } from '../types/sql-type.js';
import {
  addNumeric,
  divideNumeric,
  divisionByZero,
  moduloNumeric,
  multiplyNumeric,
  negateNumeric,
  subtractNumeric,
} from '../values/decimal.js';
import { checkedFloat, type FloatKind } from '../values/float.js';
import { checkedInteger, INTEGER_BITS, type IntegerKind } from '../values/integer.js';
import { macro, scalar, withAliases, type Argument, type Definition } from './definition.js';

export const INTEGER_KINDS: readonly IntegerKind[] = ['int2', 'int4', 'int8'];
const FLOAT_KINDS: readonly FloatKind[] = ['float4', 'float8'];

function integerOperators(kind: IntegerKind): Definition[] {
  const binary = (name: string, operate: (a: bigint, b: bigint) => bigint): Definition =>
    scalar(name, [kind, kind], kind, (a, b) => checkedInteger(operate(BigInt(a), BigInt(b)), kind));
  const unary = (name: string, operate: (a: bigint) => bigint): Definition =>
    scalar(name, [kind], kind, (a) => checkedInteger(operate(BigInt(a)), kind));
  const nonZero = (divisor: bigint): bigint => {
    if (divisor === 0n) throw divisionByZero();
    return divisor;
  };
  const shift = (name: string, operate: (a: bigint, by: bigint) => bigint): Definition =>
    scalar(name, [kind, 'int4'], kind, (a, by) =>
      checkedInteger(
        BigInt.asIntN(INTEGER_BITS[kind], operate(BigInt(a), BigInt(by & (kind === 'int8' ? 63 : 31)))),
        kind,
      ),
    );
  return [
    binary('+', (a, b) => a + b),
    binary('-', (a, b) => a - b),
    binary('*', (a, b) => a * b),
    binary('/', (a, b) => a / nonZero(b)),
    binary('%', (a, b) => a % nonZero(b)),
    binary('&', (a, b) => a & b),
    binary('|', (a, b) => a | b),
    binary('#', (a, b) => a ^ b),
    shift('<<', (a, by) => a << by),
    shift('>>', (a, by) => a >> by),
    unary('-', (a) => -a),
    unary('~', (a) => ~a),
    unary('abs', (a) => (a < 0n ? -a : a)),
  ];
}

function floatOperators(kind: FloatKind): Definition[] {
  const narrow = kind === 'float4' ? Math.fround : Number;
  const infinite = (...values: number[]): boolean => values.some((value) => Math.abs(value) === Infinity);
  const sum = (name: string, sign: number): Definition =>
    scalar(name, [kind, kind], kind, (a, b) => checkedFloat(narrow(a + sign * b), infinite(a, b)));
  const divide = (a: number, b: number): number => {
    if (b === 0 && !Number.isNaN(a)) throw divisionByZero();
    return checkedFloat(narrow(a / b), infinite(a), a === 0 || infinite(b));
  };
  return [
    sum('+', 1),
    sum('-', -1),
    scalar('*', [kind, kind], kind, (a, b) =>
      checkedFloat(narrow(a * b), infinite(a, b), a === 0 || b === 0),
    ),
    scalar('/', [kind, kind], kind, divide),
    scalar('-', [kind], kind, (a) => -a),
    scalar('abs', [kind], kind, Math.abs),
  ];
}

/** The type of a numeric result, when both sides have a fixed scale. */
function fromDigits(result: (a: Digits, b: Digits) => Digits): (args: readonly Argument[]) => SqlType {
  return (args) => {
    const [a, b] = args.map(({ type }) => digitsOf(type));
    const digits = a && b && result(a, b);
    return digits ? derivedNumeric(digits.whole, digits.scale) : NUMERIC;
  };
}

const sumType = fromDigits((a, b) => ({
  whole: Math.max(a.whole, b.whole) + 1,
  scale: Math.max(a.scale, b.scale),
}));
const productType = fromDigits((a, b) => ({ whole: a.whole + b.whole, scale: a.scale + b.scale }));

/** The argument's own digits. */
function sameDigits([arg]: readonly Argument[]): SqlType {
  const digits = arg && digitsOf(arg.type);
  return digits ? derivedNumeric(digits.whole, digits.scale) : NUMERIC;
}

const NUMERIC_OPERATORS = [
  scalar('+', ['numeric', 'numeric'], sumType, (a, b) => addNumeric(a, b)),
  scalar('-', ['numeric', 'numeric'], sumType, (a, b) => subtractNumeric(a, b)),
  scalar('%', ['numeric', 'numeric'], sumType, (a, b) => moduloNumeric(a, b)),
  scalar('*', ['numeric', 'numeric'], productType, (a, b) => multiplyNumeric(a, b)),
  scalar('/', ['numeric', 'numeric'], 'numeric', (a, b) => divideNumeric(a, b)),
  scalar('-', ['numeric'], sameDigits, (a) => negateNumeric(a)),
  scalar('abs', ['numeric'], sameDigits, (a) => a.replace('-', '')),
];

export const ARITHMETIC = withAliases(
  [
    ...INTEGER_KINDS.flatMap(integerOperators),
    ...FLOAT_KINDS.flatMap(floatOperators),
    ...NUMERIC_OPERATORS,
    ...[...INTEGER_KINDS, ...FLOAT_KINDS, 'numeric' as const].flatMap((kind) => [
      macro('+', [kind], '$1'),
      macro('@', [kind], 'abs($1)'),
    ]),
    ...[...'+-*/'].flatMap((operator) => [
      macro(operator, ['float4', 'float8'], `$1::float8 ${operator} $2`),
      macro(operator, ['float8', 'float4'], `$1 ${operator} $2::float8`),
    ]),
  ],
  { mod: '%' },
);
