/** How each type is put in a SQLite column, so that it reads back as the same value. */
import { NirvError, SqlState } from '../../../sql/errors.js';
import { misfit } from '../../../sql/types/fit.js';
import type { TableColumn } from '../../../sql/plan/table.js';
import { isFloat, isInteger } from '../../../sql/types/sql-type.js';
import { compareValues } from '../../../sql/values/compare.js';
import { trimScale } from '../../../sql/values/decimal.js';
import { formatValue } from '../../../sql/values/text.js';
import type { Value } from '../../../sql/values/value.js';
import type { SqliteValue } from '../../../sql/dialects/sqlite/values.js';
import { readStored } from './stored-value.js';

type Stored = NonNullable<SqliteValue>;

const NUMBER = /^\s*[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?\s*$/i;

/** SQLite's own rules, in its order. */
function affinityOf(declaration: string): 'integer' | 'text' | 'none' | 'real' | 'numeric' {
  if (/INT/i.test(declaration)) return 'integer';
  if (/CHAR|CLOB|TEXT/i.test(declaration)) return 'text';
  if (/BLOB|^$|^ANY$/i.test(declaration)) return 'none';
  return /REAL|FLOA|DOUB/i.test(declaration) ? 'real' : 'numeric';
}

/** What the column would make of a value. It is done here, so that the outcome can be checked. */
function afterAffinity(value: Stored, declaration: string): Stored {
  const affinity = affinityOf(declaration);
  if (value instanceof Uint8Array || affinity === 'none') return value;
  if (affinity === 'text') return String(value);
  if (typeof value === 'string' && !NUMBER.test(value)) return value;
  if (affinity === 'real') return Number(value);
  if (typeof value === 'bigint') return value;
  const digits = typeof value === 'string' ? trimScale(value.trim()) : String(value);
  const whole = /^-?\d+$/.test(digits) ? BigInt(digits) : undefined;
  return whole !== undefined && BigInt.asIntN(64, whole) === whole ? whole : Number(value);
}

export function storeValue(value: Value, column: TableColumn): SqliteValue {
  const { type, nativeType = '' } = column;
  if (value === null) return null;
  if (Number.isNaN(value))
    throw new NirvError(SqlState.dataException, `SQLite cannot hold NaN in column "${column.name}"`);
  const plain =
    type.kind === 'bool' || isInteger(type)
      ? BigInt(value as boolean | number | bigint)
      : isFloat(type) || type.kind === 'bytea'
        ? (value as number | Uint8Array)
        : // SQLite's own functions want the minutes of an offset.
          formatValue(value, type) + (type.kind === 'timestamptz' ? ':00' : '');
  const stored = afterAffinity(plain, nativeType);
  if (stored === value && type.kind !== 'json') return stored;
  const read = readStored(stored, type);
  const isKept =
    read !== undefined && (type.kind === 'json' ? read === value : compareValues(read, value, type) === 0);
  if (isKept) return stored;
  throw misfit(
    value,
    type,
    column,
    `would not read back the same from SQLite's ${nativeType || 'untyped'} column`,
  );
}
