import type { Data, RecordBatch } from 'apache-arrow';
import { encodeColumn } from '../../sql/arrow/encode.js';
import { arrowSchema, makeBatch, makeColumn } from '../../sql/arrow/schema.js';
import { present } from '../../sql/errors.js';
import type { Field } from '../../sql/types/sql-type.js';
import { convertValue } from './convert-value.js';
import { copyColumn } from './copy-column.js';
import type { RowBlock } from './row-queue.js';
import { wireColumns, type WireColumn } from './wire-column.js';

/** The fields decide the types: the server's own, for an expression, are only how the values travel. */
export function decodeRows(block: RowBlock, fields: readonly Field[]): RecordBatch {
  const columns = wireColumns(block);
  const decoded = fields.map((field) =>
    decode(present(columns.next().value, `column "${field.name}"`), field),
  );
  return makeBatch(arrowSchema(fields), block.starts.length, decoded);
}

function decode(column: WireColumn, field: Field): Data {
  const { length } = column.starts;
  const buffers = copyColumn(column, field.type);
  if (buffers) return makeColumn(field.type, { length, validity: column.validity, ...buffers });
  const values = Array.from({ length }, (_, row) => convertValue(column, row, field));
  return encodeColumn(values, field.type);
}
