/** The engine's values in SQLite's five storage classes. */
import { isInteger, isString, typeName, type Field, type SqlType } from '../../../sql/types/sql-type.js';
import { isFiniteNumeric, parseNumeric, trimScale } from '../../../sql/values/decimal.js';
import { compactJson, jsonString, parseJson, type JsonNode } from '../../../sql/values/json.js';
import { formatValue } from '../../../sql/values/text.js';
import type { Value } from '../../../sql/values/value.js';
import type { StoredValue } from '../messages.js';

export function toStored(value: Value, { name, type }: Field, safeIntegers: boolean): StoredValue {
  if (value === null) return null;
  if (type.kind === 'bool' || isInteger(type))
    return integer(value as boolean | number | bigint, name, safeIntegers);
  switch (type.kind) {
    case 'float8':
      return value as number;
    case 'float4':
      return Number(formatValue(value, type));
    case 'numeric':
      return decimal(value as string, name, safeIntegers);
    case 'jsonb':
      return fromJson(parseJson(value as string), name, safeIntegers);
    case 'bytea':
      // A view would take its whole batch along.
      return new Uint8Array(value as Uint8Array);
    case 'timestamptz':
      // SQLite's times are in UTC and do not say so.
      return formatValue(value, { kind: 'timestamp' });
    default:
      return formatValue(value, type);
  }
}

function integer(value: boolean | number | bigint, column: string, safeIntegers: boolean): number | bigint {
  if (safeIntegers) return BigInt(value);
  if (Number.isSafeInteger(Number(value))) return Number(value);
  throw wouldRound(String(value), column, 'Call safeIntegers() to get it as a bigint.');
}

/** A whole one is an integer, as in a NUMERIC column. Any other must be what its number prints as. */
function decimal(value: string, column: string, safeIntegers: boolean): number | bigint {
  if (!isFiniteNumeric(value)) return Number(value);
  const digits = trimScale(value);
  if (!digits.includes('.') && BigInt.asIntN(64, BigInt(digits)) === BigInt(digits))
    return integer(BigInt(digits), column, safeIntegers);
  if (parseNumeric(String(Number(digits))) === digits) return Number(digits);
  throw wouldRound(value, column, 'Cast it to TEXT for every digit, or to REAL for the nearest number.');
}

/** As `json_extract` gives it: a string or a number as itself, and anything else as JSON without spaces. */
function fromJson(node: JsonNode, column: string, safeIntegers: boolean): StoredValue {
  if (node.kind === 'number') return decimal(node.text, column, safeIntegers);
  return node.kind === 'string' ? jsonString(node) : compactJson(node.text);
}

function wouldRound(value: string, column: string, remedy: string): RangeError {
  return new RangeError(
    `Column "${column}" holds ${value}, which a JavaScript number would round. ${remedy}`,
  );
}

/** A declaration whose affinity, by SQLite's rules, is that of the values that `toStored` gives. */
export function declarationOf(type: SqlType): string {
  if (isInteger(type)) return 'INTEGER';
  if (isString(type)) return 'TEXT';
  if (type.kind === 'numeric') return typeName(type).toUpperCase();
  const names: Partial<Record<SqlType['kind'], string>> = {
    bool: 'BOOLEAN',
    float4: 'REAL',
    float8: 'REAL',
    bytea: 'BLOB',
    date: 'DATE',
    timestamp: 'DATETIME',
    timestamptz: 'DATETIME',
  };
  return names[type.kind] ?? 'TEXT';
}
