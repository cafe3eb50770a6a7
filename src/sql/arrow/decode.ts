/** Arrow into JavaScript values. Arrow's own getters round decimals and timestamps. */
import type { Data, RecordBatch } from 'apache-arrow';
import { present } from '../errors.js';
import { descriptorOf } from '../types/catalog.js';
import { isFixedNumeric, type Field, type SqlType } from '../types/sql-type.js';
import { fromDecimal } from '../values/decimal.js';
import type { Value } from '../values/value.js';

export function batchToRows(fields: readonly Field[], batch: RecordBatch): Value[][] {
  const columns = fields.map(({ type }, index) => decodeColumn(present(batch.data.children[index]), type));
  return Array.from({ length: batch.numRows }, (_, row) => columns.map((column) => column[row] ?? null));
}

export function decodeColumn(data: Data, type: SqlType): Value[] {
  const read = reader(data, type);
  const values = new Array<Value>(data.length);
  const hasNulls = data.nullCount > 0;
  for (let row = 0; row < data.length; row++) {
    values[row] = hasNulls && !bitAt(data.nullBitmap, data.offset + row) ? null : read(row);
  }
  return values;
}

export function bitAt(bits: Uint8Array, index: number): boolean {
  return (((bits[index >> 3] ?? 0) >> (index & 7)) & 1) === 1;
}

/** A column's value buffer as bytes. */
export function valueBytes(data: Data): Buffer {
  const values = (data.values as ArrayBufferView | undefined) ?? new Uint8Array();
  return Buffer.from(values.buffer, values.byteOffset, values.byteLength);
}

function reader(data: Data, type: SqlType): (row: number) => Value {
  const bytes = valueBytes(data);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const offsets = data.valueOffsets as Int32Array;
  if (type.kind === 'array') {
    const elements = decodeColumn(present(data.children[0]), type.element);
    return (row) => elements.slice(offsets[row], offsets[row + 1]);
  }
  switch (descriptorOf(type).layout) {
    case 'bool':
      return (row) => bitAt(bytes, data.offset + row);
    case 'int16':
      return (row) => view.getInt16(row * 2, true);
    case 'int32':
    case 'date':
      return (row) => view.getInt32(row * 4, true);
    case 'float32':
      return (row) => view.getFloat32(row * 4, true);
    case 'float64':
      return (row) => view.getFloat64(row * 8, true);
    case 'int64':
    case 'time':
    case 'timestamp':
    case 'instant':
      return (row) => view.getBigInt64(row * 8, true);
    case 'interval':
      return (row) => ({
        months: view.getInt32(row * 16, true),
        days: view.getInt32(row * 16 + 4, true),
        micros: view.getBigInt64(row * 16 + 8, true) / 1000n,
      });
    case 'binary':
      return (row) => bytes.subarray(offsets[row], offsets[row + 1]);
    case 'utf8':
      if (!isFixedNumeric(type)) return (row) => bytes.toString('utf8', offsets[row], offsets[row + 1]);
      return (row) => {
        const units = (view.getBigInt64(row * 16 + 8, true) << 64n) | view.getBigUint64(row * 16, true);
        return fromDecimal({ units, scale: type.scale });
      };
  }
}
