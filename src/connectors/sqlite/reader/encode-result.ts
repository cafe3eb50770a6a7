/** A result column, from SQLite's normal form into Arrow's layout. */
import { encodeColumn, packBits } from '../../../sql/arrow/encode.js';
import { NirvError, SqlState } from '../../../sql/errors.js';
import { isFloat, isNumber, typeName, type Field, type SqlType } from '../../../sql/types/sql-type.js';
import { powerOfTen } from '../../../sql/values/decimal.js';
import { fitsInteger } from '../../../sql/values/integer.js';
import { fromSqlite, isScaledInteger, type SqliteValue } from '../../../sql/dialects/sqlite/values.js';
import { packColumn, type PackedColumn } from '../packed-batch.js';
import { showStored } from './stored-value.js';

export function encodeResult(values: readonly SqliteValue[], { name, type }: Field): PackedColumn {
  const fits = normalForm(type);
  const misfit = values.find((value) => value !== null && !fits(value));
  if (misfit !== undefined && misfit !== null) {
    // SQLite answers an integer overflow with a REAL.
    const overflow = isNumber(type) && (typeof misfit === 'number' || typeof misfit === 'bigint');
    throw new NirvError(
      overflow ? SqlState.numericValueOutOfRange : SqlState.datatypeMismatch,
      `value ${showStored(misfit)} of column "${name}" does not fit type ${typeName(type)}`,
    );
  }
  if (isScaledInteger(type)) return decimals(values as readonly (bigint | null)[]);
  return packColumn(
    encodeColumn(
      values.map((value) => fromSqlite(value, type)),
      type,
    ),
  );
}

function normalForm(type: SqlType): (value: NonNullable<SqliteValue>) => boolean {
  if (isScaledInteger(type)) {
    const limit = powerOfTen(type.precision);
    return (value) => typeof value === 'bigint' && value < limit && value > -limit;
  }
  if (isFloat(type)) {
    return (value) =>
      typeof value === 'number' || (typeof value === 'bigint' && BigInt(Number(value)) === value);
  }
  switch (type.kind) {
    case 'bool':
      return (value) => value === 0n || value === 1n;
    case 'int2':
    case 'int4':
    case 'date': {
      const kind = type.kind === 'int2' ? 'int2' : 'int4';
      return (value) => typeof value === 'bigint' && fitsInteger(value, kind);
    }
    case 'int8':
    case 'time':
    case 'timestamp':
    case 'timestamptz':
      return (value) => typeof value === 'bigint';
    case 'bytea':
      return (value) => value instanceof Uint8Array;
    default:
      return (value) => typeof value === 'string';
  }
}

/** These are Arrow's units already, and need only widening to 128 bits. */
function decimals(units: readonly (bigint | null)[]): PackedColumn {
  const values = new BigInt64Array(units.length * 2);
  units.forEach((value, row) => {
    if (value === null) return;
    values[row * 2] = value;
    if (value < 0n) values[row * 2 + 1] = -1n;
  });
  const validity = units.includes(null) ? packBits(units, (value) => value !== null) : undefined;
  return { length: units.length, validity, values };
}
