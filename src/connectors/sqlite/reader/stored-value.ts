/** Any SQLite column can hold any of five storage classes. This is how each is read as a type. */
import { isFloat, isString, type SqlType } from '../../../sql/types/sql-type.js';
import { formatFloat } from '../../../sql/values/float.js';
import type { Value } from '../../../sql/values/value.js';
import type { SqliteValue } from '../../../sql/dialects/sqlite/values.js';
import { parseExactly } from '../../sql/parse-exactly.js';

const SHOWN_CHARACTERS = 80;

/** Undefined when reading the value as this type would round it, or need a guess. */
export function readStored(value: NonNullable<SqliteValue>, type: SqlType): NonNullable<Value> | undefined {
  if (typeof value === 'string') return parseExactly(value, type);
  if (value instanceof Uint8Array) {
    if (type.kind === 'uuid') return parseExactly(Buffer.from(value).toString('hex'), type);
    return type.kind === 'bytea' ? value : undefined;
  }
  // A number does not say what it counts. Dates and times refuse one too, as it is not ISO 8601.
  if (type.kind === 'interval' || type.kind === 'uuid') return undefined;
  if (isFloat(type)) {
    const number = type.kind === 'float4' ? Math.fround(Number(value)) : Number(value);
    return (typeof value === 'bigint' ? BigInt(number) : number) === value ? number : undefined;
  }
  if (typeof value === 'bigint') return parseExactly(String(value), type);
  // A REAL stands for the shortest decimal that rounds to it. Beyond 2^53, that hides digits lost on the way in.
  const lostDigits = Math.abs(value) > Number.MAX_SAFE_INTEGER && /^int/.test(type.kind);
  return lostDigits ? undefined : parseExactly(isString(type) ? realText(value) : String(value), type);
}

/** As an SQL literal, so that the text '1' and the number 1 look different. */
export function showStored(value: NonNullable<SqliteValue>): string {
  if (typeof value === 'number') return realText(value);
  if (typeof value === 'bigint') return String(value);
  const text =
    typeof value === 'string' ? value : Buffer.from(value.subarray(0, SHOWN_CHARACTERS)).toString('hex');
  const shown = text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS)}…` : text;
  return `${typeof value === 'string' ? '' : 'x'}'${shown.replaceAll("'", "''")}'`;
}

/** SQLite marks a whole REAL with `.0`. */
function realText(value: number): string {
  return formatFloat(value, 'float8').replace(/^-?\d+$/, '$&.0');
}
