/** Values that MySQL's types have no room for. Sending the nearest one would be sending another value. */
import type { Data } from 'apache-arrow';
import { decodeColumn, valueBytes } from '../../../sql/arrow/decode.js';
import { present } from '../../../sql/errors.js';
import { isFixedNumeric, isFloat, type Field } from '../../../sql/types/sql-type.js';
import { formatValue } from '../../../sql/values/text.js';
import type { TimeZone } from '../../../sql/values/time-zone.js';
import { isNullAt } from '../../../sql/cells/cells.js';
import { columnType } from '../column-types.js';
import { Er, MysqlError } from '../errors.js';

const NINE = 0x39;

export function uncarried(data: Data, row: number, { name, type }: Field, zone?: TimeZone): MysqlError {
  const value = formatValue(present(decodeColumn(data.slice(row, 1), type)[0]), type, zone);
  return new MysqlError(
    Er.outOfRange,
    `column "${name}" has the value ${value}, which MySQL's ${columnType(type).name} cannot carry`,
    { hint: 'Read it as text, with CAST(… AS CHAR).' },
  );
}

/** Throws at a NaN or an infinity. */
export function checkFinite(data: Data, column: Field): void {
  const isFinite = finiteTest(data, column);
  if (!isFinite) return;
  for (let row = 0; row < data.length; row++) {
    if (!isFinite(row) && !(data.nullCount > 0 && isNullAt(data, row))) throw uncarried(data, row, column);
  }
}

function finiteTest(data: Data, { type }: Field): ((row: number) => boolean) | undefined {
  if (isFloat(type)) {
    const values = data.values as Float32Array | Float64Array;
    return (row) => Number.isFinite(values[row]);
  }
  if (type.kind !== 'numeric' || isFixedNumeric(type)) return undefined;
  // These are held as text, where only a finite one ends with a digit.
  const [bytes, offsets] = [valueBytes(data), data.valueOffsets as Int32Array];
  return (row) => (bytes[(offsets[row + 1] ?? 0) - 1] ?? 0) <= NINE;
}
