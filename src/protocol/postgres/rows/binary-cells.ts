import type { Data } from 'apache-arrow';
import { valueBytes } from '../../../sql/arrow/decode.js';
import {
  booleanCells,
  convertedCells,
  slotCells,
  storedCells,
  viewOf,
  type Cells,
} from '../../../sql/cells/cells.js';
import { TYPE_CATALOG } from '../../../sql/types/catalog.js';
import type { SqlType } from '../../../sql/types/sql-type.js';
import { aliasOf } from '../type-oids.js';
import { encodeBinary } from '../values/encode-binary.js';
import { dateToWire, timestampToWire } from '../values/epoch.js';

/** A column in binary format: for each value, just what `encodeBinary` gives. */
export function binaryCells(data: Data, type: SqlType): Cells {
  const converted = (): Cells => convertedCells(data, type, 'bytea', (value) => encodeBinary(value, type));
  if (aliasOf(type)) return converted();
  const values = viewOf(valueBytes(data));
  switch (type.kind) {
    case 'bool':
      return booleanCells(data, Uint8Array.of(0, 1));
    case 'int2':
    case 'int4':
    case 'int8':
    case 'float4':
    case 'float8':
    case 'time': {
      const { size } = TYPE_CATALOG[type.kind];
      return slotCells(data, size, (row, bytes, end) => {
        for (let index = 0; index < size; index++)
          bytes[end - 1 - index] = values.getUint8(row * size + index);
        return end - size;
      });
    }
    case 'date':
      return slotCells(
        data,
        4,
        (row, bytes, end) => bytes.writeInt32BE(dateToWire(values.getInt32(row * 4, true)), end - 4) - 4,
      );
    case 'timestamp':
    case 'timestamptz':
      return slotCells(
        data,
        8,
        (row, bytes, end) =>
          bytes.writeBigInt64BE(timestampToWire(values.getBigInt64(row * 8, true)), end - 8) - 8,
      );
    case 'text':
    case 'varchar':
    case 'bpchar':
    case 'json':
    case 'bytea':
    case 'unknown':
      return storedCells(data);
    case 'numeric':
    case 'interval':
    case 'uuid':
    case 'jsonb':
    case 'array':
      return converted();
  }
}
