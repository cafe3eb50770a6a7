/** The one Arrow layout of each SQL type. Every batch between layers follows it. */
import * as arrow from 'apache-arrow';
import { descriptorOf } from '../types/catalog.js';
import type { Layout } from '../types/descriptor.js';
import { isFixedNumeric, typeName, type Field, type SqlType } from '../types/sql-type.js';

const ARROW_TYPES: Readonly<Record<Layout, () => arrow.DataType>> = {
  bool: () => new arrow.Bool(),
  int16: () => new arrow.Int16(),
  int32: () => new arrow.Int32(),
  int64: () => new arrow.Int64(),
  float32: () => new arrow.Float32(),
  float64: () => new arrow.Float64(),
  date: () => new arrow.DateDay(),
  time: () => new arrow.TimeMicrosecond(),
  timestamp: () => new arrow.TimestampMicrosecond(),
  instant: () => new arrow.TimestampMicrosecond('UTC'),
  interval: () => new arrow.IntervalMonthDayNano(),
  binary: () => new arrow.Binary(),
  utf8: () => new arrow.Utf8(),
};

export function arrowType(type: SqlType): arrow.DataType {
  if (type.kind === 'array') return new arrow.List(new arrow.Field('item', arrowType(type.element), true));
  return isFixedNumeric(type)
    ? new arrow.Decimal(type.scale, type.precision, 128)
    : ARROW_TYPES[descriptorOf(type).layout]();
}

/** Several SQL types share a layout, so each field names its own under `nirv.type`. */
export function arrowSchema(fields: readonly Field[]): arrow.Schema {
  return new arrow.Schema(
    fields.map(
      ({ name, type }) =>
        new arrow.Field(name, arrowType(type), true, new Map([['nirv.type', typeName(type)]])),
    ),
  );
}

export function makeBatch(
  schema: arrow.Schema,
  length: number,
  columns: readonly arrow.Data[],
): arrow.RecordBatch {
  const type = new arrow.Struct(schema.fields);
  return new arrow.RecordBatch(
    schema,
    arrow.makeData({ type, length, nullCount: 0, children: [...columns] }),
  );
}

export interface ColumnBuffers {
  readonly length: number;
  /** One bit a row, set where the value is not null. Absent when none is null. */
  readonly validity?: Uint8Array;
  /** Fixed-width values, packed booleans, or the bytes of strings. */
  readonly values?: ArrayBufferView;
  /** For strings and arrays. */
  readonly offsets?: Int32Array;
  /** For arrays. */
  readonly elements?: arrow.Data;
}

/** Wraps buffers that already follow the type's layout, without copying them. */
export function makeColumn(
  type: SqlType,
  { length, validity, values, offsets, elements }: ColumnBuffers,
): arrow.Data {
  const layout = arrowType(type);
  const view = layout.ArrayType as new (
    buffer: ArrayBufferLike,
    offset: number,
    length: number,
  ) => arrow.Data['values'];
  const width = (layout.ArrayType as typeof Uint8Array).BYTES_PER_ELEMENT;
  const typed =
    values && (new view(values.buffer, values.byteOffset, values.byteLength / width) as Uint8Array);
  const children = elements ? [elements] : [];
  return new arrow.Data(layout, 0, length, validity ? -1 : 0, [offsets, typed, validity], children);
}
