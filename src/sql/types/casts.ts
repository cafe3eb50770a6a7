/** Which types convert to which, and how. */
import { NirvError, SqlState, unsupported } from '../errors.js';
import {
  dateToTimestamp,
  isFiniteTimestamp,
  MICROS_PER_DAY,
  splitTimestamp,
  timestampToDate,
} from '../values/calendar.js';
import { isFiniteNumeric, parseNumeric, roundNumeric, trimScale } from '../values/decimal.js';
import { checkedFloat, exponential, roundHalfEven } from '../values/float.js';
import { checkedInteger, integerOutOfRange, type IntegerKind } from '../values/integer.js';
import { parseJson } from '../values/json.js';
import { formatValue, parseValue } from '../values/text.js';
import { instantToLocal, localToInstant, type TimeZone } from '../values/time-zone.js';
import type { Interval, Value } from '../values/value.js';
import { trimBlanks } from './kinds/strings.js';
import {
  isFixedNumeric,
  isFloat,
  isInteger,
  isNumber,
  isString,
  MAX_FIXED_PRECISION,
  NUMERIC,
  typeName,
  type FixedNumericType,
  type SqlType,
  type TypeKind,
} from './sql-type.js';

const IMPLICIT: Partial<Record<TypeKind, readonly TypeKind[]>> = {
  int2: ['int4', 'int8', 'numeric', 'float4', 'float8'],
  int4: ['int8', 'numeric', 'float4', 'float8'],
  int8: ['numeric', 'float4', 'float8'],
  numeric: ['float4', 'float8'],
  float4: ['float8'],
  text: ['varchar', 'bpchar'],
  varchar: ['text', 'bpchar'],
  bpchar: ['text', 'varchar'],
  date: ['timestamp', 'timestamptz'],
  timestamp: ['timestamptz'],
  time: ['interval'],
};

/** Besides these, any number casts to any other, and anything to and from text. */
const EXPLICIT: Partial<Record<TypeKind, readonly TypeKind[]>> = {
  bool: ['int4'],
  int4: ['bool'],
  timestamp: ['date', 'time'],
  timestamptz: ['date', 'time', 'timestamp'],
  interval: ['time'],
  json: ['jsonb'],
  jsonb: ['json', 'bool', 'int2', 'int4', 'int8', 'numeric', 'float4', 'float8'],
};

export function castsImplicitly(from: SqlType, to: SqlType): boolean {
  if (from.kind === 'array' && to.kind === 'array') return castsImplicitly(from.element, to.element);
  return (
    from.kind === 'unknown' || from.kind === to.kind || (IMPLICIT[from.kind]?.includes(to.kind) ?? false)
  );
}

export function castsExplicitly(from: SqlType, to: SqlType): boolean {
  if (from.kind === 'array' && to.kind === 'array') return castsExplicitly(from.element, to.element);
  if (castsImplicitly(from, to) || isString(from) || isString(to) || (isNumber(from) && isNumber(to)))
    return true;
  return EXPLICIT[from.kind]?.includes(to.kind) ?? false;
}

export function involvesZone(type: SqlType): boolean {
  return type.kind === 'array' ? involvesZone(type.element) : type.kind === 'timestamptz';
}

/**
 * The type of a computed numeric. A result that could pass 38 digits but has few decimals keeps a fixed scale: its
 * values almost surely fit, and it is an error if one does not. One with many decimals takes the slower, unbounded
 * form.
 */
export function derivedNumeric(wholeDigits: number, scale: number): SqlType {
  const precision = Math.max(1, wholeDigits + scale);
  if (precision > MAX_FIXED_PRECISION && scale > 12) return NUMERIC;
  return { kind: 'numeric', precision: Math.min(precision, MAX_FIXED_PRECISION), scale, derived: true };
}

export interface Digits {
  readonly whole: number;
  readonly scale: number;
}

const INTEGER_DIGITS: Partial<Record<TypeKind, number>> = { int2: 5, int4: 10, int8: 19 };

/** The most digits on each side of the point, for an integer or a fixed numeric. */
export function digitsOf(type: SqlType): Digits | undefined {
  if (isFixedNumeric(type)) return { whole: type.precision - type.scale, scale: type.scale };
  const whole = INTEGER_DIGITS[type.kind];
  return whole === undefined ? undefined : { whole, scale: 0 };
}

/** The tightest type of one numeric value. */
export function numericTypeOf(value: string): SqlType | FixedNumericType {
  const [whole = '', fraction = ''] = value.replace(/^-?0?/, '').split('.');
  const fits = isFiniteNumeric(value) && whole.length + fraction.length <= MAX_FIXED_PRECISION;
  return fits ? derivedNumeric(whole.length, fraction.length) : NUMERIC;
}

/** Whether a cast between exact numbers, or from varchar to text, keeps every value as it is. */
export function keepsValue(from: SqlType, to: SqlType): boolean {
  if (from.kind === 'varchar') return to.kind === 'text';
  if (!isInteger(from) && from.kind !== 'numeric') return false;
  if (to.kind === 'numeric' && to.precision === undefined) return true;
  const [a, b] = [digitsOf(from), digitsOf(to)];
  if (!a || !b || (isInteger(to) && !isInteger(from))) return false;
  return b.scale >= a.scale && (b.whole >= a.whole || (to.kind === 'numeric' && to.derived === true));
}

export function castValue(value: NonNullable<Value>, from: SqlType, to: SqlType, zone: TimeZone): Value {
  if (from.kind === 'array' && to.kind === 'array') {
    return (value as readonly Value[]).map((item) =>
      item === null ? null : castValue(item, from.element, to.element, zone),
    );
  }
  if (from.kind === 'bpchar' && isString(to)) {
    return parseValue(to.kind === 'bpchar' ? (value as string) : trimBlanks(value as string), to);
  }
  if (from.kind === 'bool')
    return to.kind === 'int4' ? Number(value) : parseValue(value ? 'true' : 'false', to);
  if (from.kind === 'int4' && to.kind === 'bool') return value !== 0;
  if (isNumber(from) && isNumber(to)) return castNumber(value as number | bigint | string, from, to);
  if (from.kind === 'jsonb' && (isNumber(to) || to.kind === 'bool'))
    return castJsonbScalar(value as string, to);
  if (isString(to) || typeof value === 'string') return parseValue(formatValue(value, from, zone), to, zone);
  return castTemporal(value, from, to, zone);
}

function castNumber(value: number | bigint | string, from: SqlType, to: SqlType): Value {
  if (isInteger(to)) {
    const kind = to.kind as IntegerKind;
    if (typeof value === 'string' && !isFiniteNumeric(value))
      throw unsupported(`converting ${value} to ${typeName(to)}`);
    if (typeof value === 'number' && !Number.isFinite(value)) throw integerOutOfRange(kind);
    const whole =
      typeof value === 'string'
        ? roundNumeric(value, 0)
        : typeof value === 'number'
          ? roundHalfEven(value)
          : value;
    return checkedInteger(BigInt(whole), kind);
  }
  if (!isFloat(from) || typeof value !== 'number') return parseValue(String(value), to);
  if (to.kind === 'float8') return value;
  if (to.kind === 'float4') return checkedFloat(Math.fround(value), !Number.isFinite(value), value === 0);
  // As in PostgreSQL, a `real` gives a numeric 6 significant digits, and a `double precision` 15.
  const digits = Number.isFinite(value) ? exponential(value, from.kind === 'float4' ? 5 : 14) : String(value);
  return parseValue(trimScale(parseNumeric(digits) ?? digits), to);
}

function castJsonbScalar(text: string, to: SqlType): Value {
  const { kind } = parseJson(text);
  if (kind === 'boolean' && to.kind === 'bool') return text === 'true';
  if (kind === 'number' && to.kind !== 'bool') return castNumber(text, NUMERIC, to);
  const name = kind === 'number' ? 'numeric' : kind;
  throw new NirvError(SqlState.invalidParameterValue, `cannot cast jsonb ${name} to type ${typeName(to)}`);
}

function castTemporal(value: NonNullable<Value>, from: SqlType, to: SqlType, zone: TimeZone): Value {
  if (from.kind === to.kind) return value;
  if (from.kind === 'time') return { months: 0, days: 0, micros: value as bigint };
  if (from.kind === 'interval') return splitTimestamp((value as Interval).micros % MICROS_PER_DAY).time;
  const stamp = from.kind === 'date' ? dateToTimestamp(value as number) : (value as bigint);
  const local = from.kind === 'timestamptz' ? instantToLocal(stamp, zone) : stamp;
  if (to.kind === 'date') return timestampToDate(local);
  if (to.kind === 'time') return isFiniteTimestamp(local) ? splitTimestamp(local).time : null;
  return to.kind === 'timestamptz' ? localToInstant(local, zone) : local;
}
