import type { Data, RecordBatch } from 'apache-arrow';
import { present } from '../errors.js';
import { fitValue } from '../types/fit.js';
import { isFixedNumeric, sameType, type Field, type SqlType } from '../types/sql-type.js';
import type { TimeZone } from '../values/time-zone.js';
import { decodeColumn } from './decode.js';
import { encodeColumn } from './encode.js';
import { arrowSchema, makeBatch } from './schema.js';

function longestBytes(data: Data): number {
  const [valueOffsets, { length }] = [data.valueOffsets as Int32Array, data];
  let longest = 0;
  for (let row = 0; row < length; row++)
    longest = Math.max(longest, (valueOffsets[row + 1] ?? 0) - (valueOffsets[row] ?? 0));
  return longest;
}

/** Whether a column's buffers can be reused unchanged for the type `to`. */
function holdsAs(data: Data, from: SqlType, to: SqlType): boolean {
  if (sameType(from, to)) return true;
  if (isFixedNumeric(from) && isFixedNumeric(to))
    return from.scale === to.scale && from.precision <= to.precision;
  if (from.kind !== 'text' && from.kind !== 'varchar') return false;
  return to.kind === 'text' || (to.kind === 'varchar' && longestBytes(data) <= (to.length ?? Infinity));
}

/** Converts a batch from the types `given` to those of the columns that it is to be stored in. */
export function fitBatch(
  batch: RecordBatch,
  given: readonly Field[],
  columns: readonly Field[],
  zone: TimeZone,
): RecordBatch {
  const schema = arrowSchema(columns);
  const children = columns.map((column, index) => {
    const [data, { type }] = [present(batch.data.children[index]), present(given[index])];
    if (holdsAs(data, type, column.type))
      return data.clone(present(schema.fields[index]).type, data.offset, data.length, data.nullCount);
    const values = decodeColumn(data, type).map((value) => fitValue(value, type, column, zone));
    return encodeColumn(values, column.type);
  });
  return makeBatch(schema, batch.numRows, children);
}
