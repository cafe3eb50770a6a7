/** A value's type: one of the catalog's, with its length, precision or scale, or an array of one. */
import { descriptorOf, SCALAR_KINDS, TYPE_CATALOG, type ScalarKind } from './catalog.js';

/**
 * With a precision and scale, every value shows exactly `scale` decimals. Without them each value
 * has a scale of its own, as in an unconstrained `numeric` column or the result of a division.
 */
export interface NumericType {
  readonly kind: 'numeric';
  readonly precision?: number;
  readonly scale?: number;
  /** The binder worked the digits out. PostgreSQL would report plain `numeric`. */
  readonly derived?: boolean;
}

export type FixedNumericType = NumericType & { readonly precision: number; readonly scale: number };

/** One dimension, counted from 1. */
export interface ArrayType {
  readonly kind: 'array';
  readonly element: SqlType;
}

export type SqlType =
  | {
      readonly kind: Exclude<ScalarKind, 'numeric' | 'varchar' | 'bpchar'>;
      /** Only in answers from the catalog: PostgreSQL's `oid` is held as a bigint, and its one-byte `"char"` as text. */
      readonly alias?: 'oid' | 'char';
    }
  | { readonly kind: 'varchar' | 'bpchar'; readonly length?: number }
  | NumericType
  | ArrayType;

export type TypeKind = SqlType['kind'];

export const BOOL: SqlType = { kind: 'bool' };
export const INT2: SqlType = { kind: 'int2' };
export const INT4: SqlType = { kind: 'int4' };
export const INT8: SqlType = { kind: 'int8' };
export const FLOAT4: SqlType = { kind: 'float4' };
export const FLOAT8: SqlType = { kind: 'float8' };
export const NUMERIC: SqlType = { kind: 'numeric' };
export const TEXT: SqlType = { kind: 'text' };
export const BYTEA: SqlType = { kind: 'bytea' };
export const DATE: SqlType = { kind: 'date' };
export const TIME: SqlType = { kind: 'time' };
export const TIMESTAMP: SqlType = { kind: 'timestamp' };
export const TIMESTAMPTZ: SqlType = { kind: 'timestamptz' };
export const INTERVAL: SqlType = { kind: 'interval' };
export const UUID: SqlType = { kind: 'uuid' };
export const JSON_TYPE: SqlType = { kind: 'json' };
export const JSONB: SqlType = { kind: 'jsonb' };
export const UNKNOWN: SqlType = { kind: 'unknown' };

/** The most digits that a 128-bit decimal holds. */
export const MAX_FIXED_PRECISION = 38;

export function numeric(precision: number, scale: number): FixedNumericType {
  return { kind: 'numeric', precision, scale };
}

export function arrayOf(element: SqlType): ArrayType {
  return { kind: 'array', element };
}

/** Whether values travel as 128-bit decimals. Every other `numeric` travels as its text. */
export function isFixedNumeric(type: SqlType): type is FixedNumericType {
  if (type.kind !== 'numeric' || type.precision === undefined || type.scale === undefined) return false;
  return type.precision <= MAX_FIXED_PRECISION && type.scale >= 0 && type.scale <= type.precision;
}

export function isInteger({ kind }: SqlType): boolean {
  return kind === 'int2' || kind === 'int4' || kind === 'int8';
}

export function isFloat({ kind }: SqlType): boolean {
  return kind === 'float4' || kind === 'float8';
}

/** Types of one category can be mixed in a CASE or a comparison. */
export function category(type: SqlType): string {
  return type.kind === 'array' ? 'array' : (descriptorOf(type).category ?? type.kind);
}

export function isNumber(type: SqlType): boolean {
  return category(type) === 'number';
}

export function isString(type: SqlType): boolean {
  return category(type) === 'string';
}

/** The type without its length, precision or scale. */
export function baseType(type: SqlType): SqlType {
  return type.kind === 'array' ? arrayOf(baseType(type.element)) : { kind: type.kind };
}

/** Equal for two types exactly when they hold the same values. */
export function typeKey(type: SqlType): string {
  if (type.kind === 'array') return `${typeKey(type.element)}[]`;
  return type.kind + modifiers(type);
}

export function sameType(a: SqlType, b: SqlType): boolean {
  return a === b || (a.kind === b.kind && typeKey(a) === typeKey(b));
}

function modifiers(type: SqlType): string {
  if (type.kind === 'numeric' && type.precision !== undefined)
    return `(${type.precision},${type.scale ?? 0})`;
  return 'length' in type && type.length !== undefined ? `(${type.length})` : '';
}

/** The name that PostgreSQL's `format_type` gives. */
export function typeName(type: SqlType): string {
  if (type.kind === 'array') return `${typeName(type.element)}[]`;
  const derived = type.kind === 'numeric' && type.derived;
  return TYPE_CATALOG[type.kind].name + (derived ? '' : modifiers(type));
}

/** The type with this name and these modifiers, or undefined when nirv does not model it. */
export function namedType(name: string, [first, second]: readonly number[] = []): SqlType | undefined {
  const kind = SCALAR_KINDS.find((each) => {
    const entry = TYPE_CATALOG[each];
    return each === name || entry.name === name || entry.aliases?.includes(name);
  });
  if (kind === undefined || kind === 'unknown') return undefined;
  if (first === undefined) return { kind };
  if (kind === 'numeric') return numeric(first, second ?? 0);
  return kind === 'varchar' || kind === 'bpchar' ? { kind, length: first } : { kind };
}

/** Reads a type as a config file or a source's catalog writes it: `numeric(12,2)`, `int[]`. */
export function parseTypeName(text: string): SqlType | undefined {
  const match = /^([a-z\d ]+?) *(?:\( *(\d+) *(?:, *(-?\d+) *)?\)( [a-z ]+)?)?(\[\])?$/.exec(
    text.trim().toLowerCase(),
  );
  if (!match) return undefined;
  const [, name = '', first, second, suffix = '', array] = match;
  const type = namedType(name + suffix, [first, second].filter((n) => n !== undefined).map(Number));
  return type && array ? arrayOf(type) : type;
}

/** A named, typed column: of a table, a batch or a result. */
export interface Field {
  readonly name: string;
  readonly type: SqlType;
  readonly nullable: boolean;
}

/**
 * Entries for the types that a table has nothing for. Such a table must list every type, so that a new one does not
 * compile until it is added.
 */
export function noEntryFor<Kind extends TypeKind>(...kinds: Kind[]): Record<Kind, undefined> {
  return Object.fromEntries(kinds.map((kind) => [kind, undefined])) as Record<Kind, undefined>;
}
