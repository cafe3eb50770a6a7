/** A value from outside as its column's type holds it. What a cast would round, cut or guess is an error. */
import { types } from 'node:util';
import { NirvError, SqlState } from '../sql/errors.js';
import { arrayOf, isFloat, isNumber, NUMERIC, TEXT, typeName, type SqlType } from '../sql/types/sql-type.js';
import { compareNumeric } from '../sql/values/decimal.js';
import { formatValue, parseValue } from '../sql/values/text.js';
import type { Value } from '../sql/values/value.js';

const DAY = String.raw`\d{4,}-\d\d-\d\d`;
const CLOCK = String.raw`\d\d?:\d\d(:\d\d(\.\d{1,6}0*)?)?`;
const OFFSET = String.raw`(Z| ?UTC| ?[+-]\d\d(:?\d\d){0,2})`;

const moment = (pattern: string): RegExp => new RegExp(`^(-?infinity|${pattern}( BC)?)$`, 'i');

/** The spellings that leave nothing to guess or to drop, with an example of each. */
const SPELLINGS: Partial<Record<SqlType['kind'], readonly [RegExp, string]>> = {
  date: [moment(DAY), '2024-03-01'],
  time: [new RegExp(`^${CLOCK}$`), '14:30:00.123456'],
  timestamp: [moment(`${DAY}([T ]${CLOCK})?`), '2024-03-01 14:30:00.123456'],
  timestamptz: [moment(`${DAY}[T ]${CLOCK}${OFFSET}`), '2024-03-01T14:30:00.123456+01:00'],
};

export function exampleOf({ kind }: SqlType): string | undefined {
  return SPELLINGS[kind]?.[1];
}

/** A string is PostgreSQL's text for any type. Anything else must be the type's natural JavaScript value. */
export function exactValue(value: unknown, type: SqlType): Value {
  if (value === null) return null;
  if (value === undefined) return refuse('there is no value', 'Give null for NULL.');
  if (typeof value === 'string') return fromText(value, type);
  if (type.kind === 'json' || type.kind === 'jsonb') return fromText(toJson(value), type);
  if (typeof value === 'boolean' && type.kind === 'bool') return value;
  if (typeof value === 'number' && isNumber(type)) return fromNumber(value, type);
  if (typeof value === 'bigint' && isNumber(type)) {
    const held = fromText(String(value), type);
    return isFloat(type) && BigInt(held as number) !== value ? inexact(String(value), type) : held;
  }
  // A copy, because a source may fill the same buffer again for its next row.
  if (types.isUint8Array(value) && type.kind === 'bytea') return new Uint8Array(value);
  if (types.isDate(value) && type.kind === 'timestamptz' && !Number.isNaN(value.getTime()))
    return BigInt(value.getTime()) * 1000n;
  if (Array.isArray(value) && type.kind === 'array')
    return Array.from(value, (item) => exactValue(item, type.element));
  return refuse(`${kindOf(value)} is not a value of type ${typeName(type)}`);
}

function fromNumber(value: number, type: SqlType): Value {
  if (type.kind === 'float8') return value;
  if (type.kind === 'float4' && Object.is(Math.fround(value), value)) return value;
  if (type.kind !== 'float4' && Number.isInteger(value) && !Number.isSafeInteger(value))
    refuse(`the number ${value} may already have been rounded`, 'Give a bigint or a string.');
  return fromText(String(value), type);
}

function fromText(text: string, type: SqlType): Value {
  if (/[\0\p{Surrogate}]/u.test(text)) refuse('text cannot hold a NUL or half of a surrogate pair');
  if (type.kind === 'array') return exactValue(parseValue(text, arrayOf(TEXT)), type);
  const [spelling, example = ''] = SPELLINGS[type.kind] ?? [];
  if (spelling && !spelling.test(text)) inexact(text, type, `Write it like ${example}.`);
  const value = parseValue(text, type);
  return isWhole(value, text, type) ? value : inexact(text, type);
}

function isWhole(value: NonNullable<Value>, text: string, type: SqlType): boolean {
  switch (type.kind) {
    case 'numeric':
      return (
        type.precision === undefined ||
        compareNumeric(value as string, parseValue(text, NUMERIC) as string) === 0
      );
    case 'float4':
      return [value, Number(formatValue(value, type))].includes(parseValue(text, { kind: 'float8' }));
    case 'varchar':
    case 'bpchar':
      return (value as string).startsWith(text);
    case 'interval':
      return !/\.\d{6}\d*[1-9]/.test(text);
    default:
      return true;
  }
}

/** `JSON.stringify` would turn NaN into null and a Map into `{}`, and refuses a bigint. */
function toJson(value: unknown): string {
  if (typeof value === 'bigint') return String(value);
  if (value === null || typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value))
    return JSON.stringify(value);
  if (Array.isArray(value)) return `[${Array.from(value, toJson).join(',')}]`;
  if (types.isDate(value) && !Number.isNaN(value.getTime())) return JSON.stringify(value);
  if (typeof value !== 'object' || kindOf(value) !== 'an Object')
    return refuse(`JSON cannot hold ${typeof value === 'number' ? value : kindOf(value)}`);
  const members = Object.entries(value).filter(([, member]) => member !== undefined);
  return `{${members.map(([key, member]) => `${JSON.stringify(key)}:${toJson(member)}`).join(',')}}`;
}

/** Such as `a number` or `an Array`. */
export function kindOf(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  const tag = Object.prototype.toString.call(value).slice('[object '.length, -1);
  const name = typeof value === 'object' ? tag : typeof value;
  return `${/^[aeio]/i.test(name) ? 'an' : 'a'} ${name}`;
}

function inexact(text: string, type: SqlType, hint?: string): never {
  const shown = text.length > 60 ? `${text.slice(0, 60)}…` : text;
  return refuse(`type ${typeName(type)} cannot hold "${shown}" exactly`, hint);
}

function refuse(message: string, hint?: string): never {
  throw new NirvError(SqlState.dataException, message, { hint });
}
