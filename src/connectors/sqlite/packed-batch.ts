/** Arrow columns as plain buffers, which can cross between processes. */
import type { Data, RecordBatch } from 'apache-arrow';
import { arrowSchema, makeBatch, makeColumn } from '../../sql/arrow/schema.js';
import { present } from '../../sql/errors.js';
import type { Field, SqlType } from '../../sql/types/sql-type.js';

export interface PackedColumn {
  readonly length: number;
  readonly validity?: Uint8Array;
  readonly values?: ArrayBufferView;
  readonly offsets?: Int32Array;
  readonly elements?: PackedColumn;
}

export interface PackedBatch {
  readonly length: number;
  readonly columns: readonly PackedColumn[];
}

export function packColumn(data: Data): PackedColumn {
  const [elements] = data.children;
  return {
    length: data.length,
    validity: data.nullCount > 0 ? data.nullBitmap : undefined,
    values: data.values as ArrayBufferView | undefined,
    offsets: data.valueOffsets as Int32Array | undefined,
    elements: elements && packColumn(elements),
  };
}

export function unpackBatch({ length, columns }: PackedBatch, fields: readonly Field[]): RecordBatch {
  const unpacked = fields.map(({ type }, index) => unpackColumn(present(columns[index]), type));
  return makeBatch(arrowSchema(fields), length, unpacked);
}

export function packedSize(column: PackedColumn | undefined): number {
  if (!column) return 0;
  return (column.values?.byteLength ?? 0) + (column.offsets?.byteLength ?? 0) + packedSize(column.elements);
}

function unpackColumn({ values, validity, elements, ...rest }: PackedColumn, type: SqlType): Data {
  return makeColumn(type, {
    ...rest,
    values: values && aligned(values),
    validity: validity && aligned(validity),
    elements: elements && type.kind === 'array' ? unpackColumn(elements, type.element) : undefined,
  });
}

/** A buffer arrives wherever it fell in its message, and readers view it as 64-bit words. */
function aligned({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array {
  const bytes = new Uint8Array(buffer, byteOffset, byteLength);
  return byteOffset % 8 === 0 ? bytes : bytes.slice();
}
