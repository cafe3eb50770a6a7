import type { RecordBatch } from 'apache-arrow';
import { rowsToBatch } from '../../sql/arrow/encode.js';
import { asNirvError, NirvError, SqlState } from '../../sql/errors.js';
import type { Field, SqlType } from '../../sql/types/sql-type.js';
import type { Value } from '../../sql/values/value.js';

const BATCH_ROWS = 8192;

export function inColumn(source: string, { name }: Field, cause: unknown): NirvError {
  const { code, message, hint } = asNirvError(cause);
  return new NirvError(
    code === SqlState.internalError ? SqlState.sourceError : code,
    `source "${source}", column "${name}": ${message}`,
    { hint, cause },
  );
}

/** Rows of JSON values as batches. `read` is not given nulls. */
export function* convertRows(
  source: string,
  fields: readonly Field[],
  rows: readonly (readonly unknown[])[],
  read: (cell: unknown, type: SqlType, index: number) => Value,
): Iterable<RecordBatch> {
  const convert = (row: readonly unknown[]): Value[] =>
    fields.map((field, index) => {
      try {
        return row[index] === null ? null : read(row[index], field.type, index);
      } catch (error) {
        throw inColumn(source, field, error);
      }
    });
  for (let start = 0; start < rows.length; start += BATCH_ROWS)
    yield rowsToBatch(fields, rows.slice(start, start + BATCH_ROWS).map(convert));
}
