/** One column's values in MySQL's text or binary format. */
import { isAscii } from 'node:buffer';
import type { Data } from 'apache-arrow';
import { valueBytes } from '../../../sql/arrow/decode.js';
import { booleanCells, convertedCells, storedCells, type Cells } from '../../../sql/cells/cells.js';
import { textCells } from '../../../sql/cells/text-cells.js';
import { TYPE_CATALOG } from '../../../sql/types/catalog.js';
import type { Field, SqlType } from '../../../sql/types/sql-type.js';
import { formatFloat } from '../../../sql/values/float.js';
import { formatValue } from '../../../sql/values/text.js';
import type { TimeZone } from '../../../sql/values/time-zone.js';
import { encodeText, type Charset } from '../charsets.js';
import { temporalCells } from './temporal-cells.js';
import { checkFinite } from './uncarried-values.js';

const SPACE = 0x20;

export interface RowFormat {
  readonly format: 'text' | 'binary';
  readonly zone: TimeZone;
  readonly charset: Charset;
}

/** In binary rows, these go without a length before them. */
export function hasFixedWidth({ kind }: SqlType): boolean {
  return ['bool', 'int2', 'int4', 'int8', 'float4', 'float8'].includes(kind);
}

export function columnCells(data: Data, column: Field, { format, zone, charset }: RowFormat): Cells {
  const { type } = column;
  const { kind } = type;
  checkFinite(data, column);
  switch (kind) {
    case 'bool':
      return booleanCells(data, format === 'text' ? Buffer.from('01') : Buffer.of(0, 1));
    case 'int2':
    case 'int4':
    case 'int8':
      return format === 'text' ? textCells(data, type, zone) : fixedCells(data, TYPE_CATALOG[kind].size);
    case 'float4':
    case 'float8':
      if (format === 'binary') return fixedCells(data, TYPE_CATALOG[kind].size);
      return convertedCells(data, type, 'text', (value) =>
        formatFloat(value as number, kind).replace(/e\+?(-?)0?/, 'e$1'),
      );
    case 'date':
    case 'time':
    case 'timestamp':
    case 'timestamptz':
      return temporalCells(data, column, format, zone);
    case 'bytea':
      return storedCells(data);
    case 'numeric':
      return textCells(data, type, zone);
    default: {
      let cells = textCells(data, type, zone);
      if (charset.characters && !isAscii(cells.bytes.subarray(cells.starts[0], cells.ends[data.length - 1])))
        cells = convertedCells(data, type, 'bytea', (value) =>
          encodeText(formatValue(value, type, zone), charset, column.name),
        );
      return kind === 'bpchar' ? unpadded(cells) : cells;
    }
  }
}

/** Arrow's numbers are little-endian, as the wire's are. */
function fixedCells(data: Data, size: number): Cells {
  const offsets = new Int32Array(data.length + 1);
  for (let row = 0; row <= data.length; row++) offsets[row] = row * size;
  return { bytes: valueBytes(data), starts: offsets, ends: offsets.subarray(1) };
}

/** MySQL gives a CHAR without its padding. */
function unpadded({ bytes, starts, ends }: Cells): Cells {
  const trimmed = ends.map((end, row) => {
    let at = end;
    while (at > (starts[row] ?? 0) && bytes[at - 1] === SPACE) at--;
    return at;
  });
  return { bytes, starts, ends: trimmed };
}
