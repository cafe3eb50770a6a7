/** The arithmetic operators, on integers, numerics and floats. */
import { derivedNumeric, digitsOf, type Digits } from '../types/casts.js';
import { SqlState } from '../errors.js';
import type { Expression } from '../plan/expression.js';
import { isFixedNumeric, NUMERIC, type SqlType } from '../types/sql-type.js';
import {
  addNumeric,
  divideNumeric,
  divisionByZero,
  moduloNumeric,
  multiplyNumeric,
  negateNumeric,
  powerOfTen,
  subtractNumeric,
} from '../values/decimal.js';
import { checkedFloat, type FloatKind } from '../values/float.js';
import { checkedInteger, INTEGER_BITS, type IntegerKind } from '../values/integer.js';
import { duckdbType } from '../dialects/duckdb/types.js';
import { raise } from '../dialects/duckdb/index.js';
import { mysqlInRange } from '../dialects/mysql/index.js';
import { sqliteInRange } from '../dialects/sqlite/index.js';
import {
  alike,
  constantValue,
  fastWhen,
  fill,
  macro,
  render,
  scalar,
  when,
  withAliases,
  type Definition,
  type Rendering,
  type Renderings,
} from './definition.js';

export const INTEGER_KINDS: readonly IntegerKind[] = ['int2', 'int4', 'int8'];
const FLOAT_KINDS: readonly FloatKind[] = ['float4', 'float8'];
const BY_ZERO = `$2 = 0 AND $1 IS NOT NULL THEN ${raise(SqlState.divisionByZero, 'division by zero')}`;

/** MySQL and SQLite give NULL for a zero divisor, and overflow their own way on -1. */
function hasSafeDivisor(args: readonly Expression[]): boolean {
  const divisor = constantValue(args[1]);
  return divisor !== undefined && ![0, -1].includes(Number(divisor));
}

/** MariaDB misses the overflow in subtracting the lowest bigint. */
function hasConstantRight(args: readonly Expression[]): boolean {
  return Number(constantValue(args[1])) > -(2 ** 62);
}

function checked(template: string): Renderings {
  return {
    duckdb: template,
    mysql: ({ sql, type, dialect }) => mysqlInRange(fill(template, sql), type, dialect.features),
    sqlite: ({ sql, type }) => sqliteInRange(fill(template, sql), type),
  };
}

function divides(template: string, minusOne: string): Rendering {
  const guarded = `CASE WHEN ${BY_ZERO} WHEN $2 = -1 THEN ${minusOne} ELSE ${template} END`;
  return ({ sql, args }) => fill(hasSafeDivisor(args) ? template : guarded, sql);
}

function integerOperators(kind: IntegerKind): Definition[] {
  const binary = (name: string, operate: (a: bigint, b: bigint) => bigint, sql: Renderings): Definition =>
    scalar(name, [kind, kind], kind, (a, b) => checkedInteger(operate(BigInt(a), BigInt(b)), kind), sql);
  const unary = (name: string, operate: (a: bigint) => bigint, sql: Renderings): Definition =>
    scalar(name, [kind], kind, (a) => checkedInteger(operate(BigInt(a)), kind), sql);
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
  // MySQL's minus sign may turn to decimals rather than overflow.
  const negate = checked('($1 * -1)');
  return [
    binary('+', (a, b) => a + b, checked('($1 + $2)')),
    binary('-', (a, b) => a - b, {
      ...checked('($1 - $2)'),
      ...(kind === 'int8' && { mysql: when(hasConstantRight, '($1 - $2)') }),
    }),
    binary('*', (a, b) => a * b, checked('($1 * $2)')),
    binary('/', (a, b) => a / nonZero(b), {
      duckdb: divides('($1 // $2)', '- $1'),
      // MySQL calls it an overflow to divide the lowest bigint by 1.
      mysql: ({ sql, args }) =>
        hasSafeDivisor(args)
          ? fill(Number(constantValue(args[1])) === 1 ? '$1' : '($1 DIV $2)', sql)
          : undefined,
      sqlite: when(hasSafeDivisor, '($1 / $2)'),
    }),
    binary('%', (a, b) => a % nonZero(b), {
      duckdb: divides('($1 % $2)', '$1 - $1'),
      ...alike(when(hasSafeDivisor, '($1 % $2)'), 'mysql', 'sqlite'),
    }),
    binary('&', (a, b) => a & b, alike('($1 & $2)', 'duckdb', 'sqlite')),
    binary('|', (a, b) => a | b, alike('($1 | $2)', 'duckdb', 'sqlite')),
    binary('#', (a, b) => a ^ b, { duckdb: 'xor($1, $2)' }),
    shift('<<', (a, by) => a << by),
    shift('>>', (a, by) => a >> by),
    unary('-', (a) => -a, { ...negate, duckdb: '(- $1)' }),
    unary('~', (a) => ~a, alike('(~ $1)', 'duckdb', 'sqlite')),
    unary('abs', (a) => (a < 0n ? -a : a), checked('abs($1)')),
  ];
}

function floatOperators(kind: FloatKind): Definition[] {
  const narrow = kind === 'float4' ? Math.fround : Number;
  const infinite = (...values: number[]): boolean => values.some((value) => Math.abs(value) === Infinity);
  // Only an infinite or zero result can be an overflow or an underflow.
  const ordinary = (result: string, zeroIsFine: string): Rendering =>
    fastWhen(`isfinite(${result}) AND (${result} <> 0 OR ${zeroIsFine})`, result);
  const sum = (name: string, sign: number): Definition =>
    scalar(name, [kind, kind], kind, (a, b) => checkedFloat(narrow(a + sign * b), infinite(a, b)), {
      duckdb: fastWhen(`isfinite($1 ${name} $2)`, `($1 ${name} $2)`),
      mysql: `($1 ${name} $2)`,
    });
  const divide = (a: number, b: number): number => {
    if (b === 0 && !Number.isNaN(a)) throw divisionByZero();
    return checkedFloat(narrow(a / b), infinite(a), a === 0 || infinite(b));
  };
  return [
    sum('+', 1),
    sum('-', -1),
    scalar(
      '*',
      [kind, kind],
      kind,
      (a, b) => checkedFloat(narrow(a * b), infinite(a, b), a === 0 || b === 0),
      {
        duckdb: ordinary('($1 * $2)', '$1 = 0 OR $2 = 0'),
      },
    ),
    scalar('/', [kind, kind], kind, divide, { duckdb: ordinary('($1 / $2)', '$1 = 0') }),
    scalar('-', [kind], kind, (a) => -a, { duckdb: '(- $1)' }),
    scalar('abs', [kind], kind, Math.abs, alike('abs($1)', 'duckdb', 'mysql', 'sqlite')),
  ];
}

/** The type of a numeric result, when both sides have a fixed scale. */
function fromDigits(result: (a: Digits, b: Digits) => Digits): (args: readonly Expression[]) => SqlType {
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
function sameDigits([arg]: readonly Expression[]): SqlType {
  const digits = arg && digitsOf(arg.type);
  return digits ? derivedNumeric(digits.whole, digits.scale) : NUMERIC;
}

/** A DuckDB rendering for numerics of fixed scale. The rest go through JavaScript. */
export function whenFixed(template: string): Rendering {
  return ({ sql, args, type }) =>
    isFixedNumeric(type) && args.every((arg) => digitsOf(arg.type))
      ? fill(template.replaceAll('$type', duckdbType(type)), sql)
      : undefined;
}

function aligned(operator: string): Renderings {
  const both = `(CAST($1 AS $type) ${operator} CAST($2 AS $type))`;
  const template = `($1 ${operator} $2)`;
  const safe = (args: readonly Expression[]): boolean => operator !== '%' || hasSafeDivisor(args);
  return {
    duckdb: (call) => {
      const guarded = safe(call.args) ? both : `CASE WHEN ${BY_ZERO} ELSE ${both} END`;
      return render(whenFixed(guarded), call);
    },
    mysql: operator === '%' ? null : template,
    sqlite: ({ sql, args, type }) => {
      const scaled = sql.map((each, index) => {
        const shift = (digitsOf(type)?.scale ?? 0) - (digitsOf(args[index]?.type ?? type)?.scale ?? 0);
        return shift === 0 ? each : `(${each} * ${powerOfTen(shift)})`;
      });
      return safe(args) ? fill(template, scaled) : undefined;
    },
  };
}

/** DuckDB multiplies in 64 bits unless a side is wider. */
const multiplyFixed: Rendering = ({ sql: [a = '', b = ''], args: [left], type }) =>
  isFixedNumeric(type) && left && isFixedNumeric(left.type)
    ? `(CAST(${a} AS DECIMAL(${type.precision > 18 ? 38 : left.type.precision},${left.type.scale})) * ${b})`
    : undefined;

const NUMERIC_OPERATORS = [
  scalar('+', ['numeric', 'numeric'], sumType, (a, b) => addNumeric(a, b), aligned('+')),
  scalar('-', ['numeric', 'numeric'], sumType, (a, b) => subtractNumeric(a, b), aligned('-')),
  scalar('%', ['numeric', 'numeric'], sumType, (a, b) => moduloNumeric(a, b), aligned('%')),
  scalar('*', ['numeric', 'numeric'], productType, (a, b) => multiplyNumeric(a, b), {
    duckdb: multiplyFixed,
    ...alike('($1 * $2)', 'mysql', 'sqlite'),
  }),
  scalar('/', ['numeric', 'numeric'], 'numeric', (a, b) => divideNumeric(a, b)),
  scalar('-', ['numeric'], sameDigits, (a) => negateNumeric(a), {
    duckdb: whenFixed('(- $1)'),
    mysql: '(0 - $1)',
    sqlite: '(- $1)',
  }),
  scalar('abs', ['numeric'], sameDigits, (a) => a.replace('-', ''), {
    duckdb: whenFixed('abs($1)'),
    ...alike('abs($1)', 'mysql', 'sqlite'),
  }),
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
