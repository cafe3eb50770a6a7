import type { RecordBatch } from 'apache-arrow';
import { rowsToBatch } from '../../sql/arrow/encode.js';
import { asNirvError, NirvError, SqlState } from '../../sql/errors.js';
import type { Field } from '../../sql/types/sql-type.js';
import type { Value } from '../../sql/values/value.js';
import { exactValue, kindOf } from '../exact-value.js';
import { sizeOf } from '../value-size.js';
import { toField } from './columns.js';
import type { Column, Row } from './plugin.js';

/** Batches start small and double, so that a LIMIT takes little from a slow source. */
const FIRST_ROWS = 32;
const MOST_ROWS = 8192;
const MOST_BYTES = 8_000_000;

/**
 * Plain rows as batches, read no faster than the batches are. A value that its column's type cannot
 * hold exactly is an error.
 */
export async function* toBatches(
  columns: readonly Column[],
  rows: Iterable<Row> | AsyncIterable<Row>,
): AsyncIterable<RecordBatch> {
  const fields = columns.map(toField);
  let pending: Value[][] = [];
  let [count, bytes, size] = [0, 0, FIRST_ROWS];
  for await (const row of rows) {
    const values = readRow(row, fields, ++count);
    bytes += sizeOf(values);
    if (pending.push(values) < size && bytes < MOST_BYTES) continue;
    yield rowsToBatch(fields, pending);
    [pending, bytes, size] = [[], 0, Math.min(size * 2, MOST_ROWS)];
  }
  if (pending.length > 0) yield rowsToBatch(fields, pending);
}

function readRow(row: unknown, fields: readonly Field[], number: number): Value[] {
  if (typeof row !== 'object' || row === null || Array.isArray(row))
    throw new NirvError(SqlState.dataException, `row ${number} is ${kindOf(row)}, not an object of values`);
  return fields.map(({ name, type }) => {
    try {
      return exactValue(Reflect.get(row, name), type);
    } catch (error) {
      const { code, message, hint, detail } = asNirvError(error);
      throw new NirvError(code, `row ${number}, column "${name}": ${message}`, { hint, detail });
    }
  });
}
