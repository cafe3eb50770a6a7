import type { Data } from 'apache-arrow';
import { valueBytes } from '../arrow/decode.js';
import { isFixedNumeric, type SqlType } from '../types/sql-type.js';
import { formatValue } from '../values/text.js';
import type { TimeZone } from '../values/time-zone.js';
import { booleanCells, convertedCells, slotCells, storedCells, viewOf, type Cells } from './cells.js';
import { dateText, timestampText } from './datetime-text.js';
import { smallIntegerText, wideNumberText } from './number-text.js';

/** The longest text of each type. */
const INTEGER_WIDTH = '-2147483648'.length;
const BIGINT_WIDTH = '-9223372036854775808'.length;
const DECIMAL_WIDTH = `${-(2n ** 127n)}.`.length;
const DATE_WIDTH = '5874897-12-31 BC'.length;
const TIMESTAMP_WIDTH = '294276-12-31 23:59:59.999999+100:59:59 BC'.length;

/** A column in text format: for each value, just what `formatValue` gives. */
export function textCells(data: Data, type: SqlType, zone: TimeZone): Cells {
  switch (type.kind) {
    case 'bool':
      return booleanCells(data, Buffer.from('ft'));
    case 'int2':
    case 'int4':
      return slotCells(data, INTEGER_WIDTH, smallIntegerText(data.values as Int16Array | Int32Array));
    case 'int8':
      return slotCells(data, BIGINT_WIDTH, wideNumberText(viewOf(valueBytes(data)), 2, 0));
    case 'numeric':
      if (!isFixedNumeric(type)) return storedCells(data);
      return slotCells(data, DECIMAL_WIDTH, wideNumberText(viewOf(valueBytes(data)), 4, type.scale));
    case 'date':
      return slotCells(data, DATE_WIDTH, dateText(data.values as Int32Array));
    case 'timestamp':
      return slotCells(data, TIMESTAMP_WIDTH, timestampText(viewOf(valueBytes(data))));
    case 'timestamptz':
      return slotCells(data, TIMESTAMP_WIDTH, timestampText(viewOf(valueBytes(data)), zone));
    case 'text':
    case 'varchar':
    case 'bpchar':
    case 'uuid':
    case 'json':
    case 'jsonb':
    case 'unknown':
      return storedCells(data);
    case 'float4':
    case 'float8':
    case 'bytea':
    case 'time':
    case 'interval':
    case 'array':
      return convertedCells(data, type, 'text', (value) => formatValue(value, type, zone));
  }
}
