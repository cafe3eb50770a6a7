/**
 * Columns straight from the wire into Arrow's buffers, with no object for any value. Each loop gives up,
 * with undefined, at the first value that is out of the ordinary: `convertValue` then decides.
 */
import { isUtf8 } from 'node:buffer';
import type { ColumnBuffers } from '../../sql/arrow/schema.js';
import { isFixedNumeric, type SqlType } from '../../sql/types/sql-type.js';
import { daysFromCivil, isValidDate } from '../../sql/values/calendar.js';
import { floatAt, integerAt, type WireColumn } from './wire-column.js';

type Buffers = Pick<ColumnBuffers, 'values' | 'offsets'> | undefined;

const WORD = 2 ** 32;
const [MINUS, POINT, ZERO] = [0x2d, 0x2e, 0x30];
/** Below this length a loop beats the call into `Buffer.copy`. */
const SHORT_STRING = 128;

export function copyColumn(column: WireColumn, type: SqlType): Buffers {
  const { kind } = column;
  const rows = column.starts.length;
  const exact = kind === 'integer' || kind === 'decimal';
  const dated = kind === 'date' || kind === 'datetime';
  switch (type.kind) {
    case 'bool':
      return kind === 'integer' ? booleans(column) : undefined;
    case 'int2':
      return kind === 'integer' ? narrowIntegers(column, new Int16Array(rows)) : undefined;
    case 'int4':
      return kind === 'integer' ? narrowIntegers(column, new Int32Array(rows)) : undefined;
    case 'int8':
      if (kind === 'integer' && !column.unsigned) return signedIntegers(column);
      return exact ? scaledIntegers(column, 0, Infinity, 2) : undefined;
    case 'numeric':
      return exact && isFixedNumeric(type)
        ? scaledIntegers(column, type.scale, type.precision, 4)
        : undefined;
    case 'float4':
      return kind === 'float' ? floats(column, new Float32Array(rows)) : undefined;
    case 'float8':
      return kind === 'float' ? floats(column, new Float64Array(rows)) : undefined;
    case 'date':
      return dated ? dates(column) : undefined;
    case 'timestamp':
    case 'timestamptz':
      return dated ? timestamps(column) : undefined;
    case 'bytea':
      return kind === 'string' || kind === 'opaque' ? strings(column) : undefined;
    case 'text':
    case 'varchar':
    case 'json': {
      const copied = kind === 'string' ? strings(column) : undefined;
      return copied && isUtf8(copied.values) ? copied : undefined;
    }
    default:
      return undefined;
  }
}

function booleans(column: WireColumn): Buffers {
  const { starts, lengths } = column;
  const values = new Uint8Array(Math.ceil(starts.length / 64) * 8);
  for (let row = 0; row < starts.length; row++) {
    const length = lengths[row] ?? -1;
    const value = length < 0 ? 0 : integerAt(column, starts[row] ?? 0, length);
    if (value === 1) values[row >> 3] = (values[row >> 3] ?? 0) | (1 << (row & 7));
    else if (value !== 0) return undefined;
  }
  return { values };
}

function narrowIntegers(column: WireColumn, values: Int16Array | Int32Array): Buffers {
  const { starts, lengths } = column;
  for (let row = 0; row < starts.length; row++) {
    const length = lengths[row] ?? -1;
    if (length < 0) continue;
    const value = integerAt(column, starts[row] ?? 0, length);
    values[row] = value;
    if (values[row] !== value) return undefined;
  }
  return { values };
}

function signedIntegers(column: WireColumn): Buffers {
  const { view, starts, lengths } = column;
  const values = new Int32Array(starts.length * 2);
  for (let row = 0; row < starts.length; row++) {
    const [at, length] = [starts[row] ?? 0, lengths[row] ?? -1];
    if (length < 0) continue;
    const low = length === 8 ? view.getInt32(at, true) : integerAt(column, at, length);
    values[row * 2] = low;
    values[row * 2 + 1] = length === 8 ? view.getInt32(at + 4, true) : low >> 31;
  }
  return { values };
}

/** Each value × 10^`scale` as an integer of `words` 32-bit words, for as long as a double holds it exactly. */
function scaledIntegers(column: WireColumn, scale: number, precision: number, words: 2 | 4): Buffers {
  const { starts, lengths } = column;
  const limit = Math.min(10 ** precision, Number.MAX_SAFE_INTEGER);
  const factor = 10 ** scale;
  const values = new Int32Array(starts.length * words);
  for (let row = 0; row < starts.length; row++) {
    const [at, length] = [starts[row] ?? 0, lengths[row] ?? -1];
    if (length < 0) continue;
    const units =
      column.kind === 'integer'
        ? integerAt(column, at, length) * factor
        : unitsAt(column.bytes, at, length, scale);
    if (!(Math.abs(units) < limit)) return undefined;
    values[row * words] = units;
    values[row * words + 1] = Math.floor(units / WORD);
    if (words === 4 && units < 0) values[row * 4 + 2] = values[row * 4 + 3] = -1;
  }
  return { values };
}

/** NaN when the text has more decimals than `scale`. */
function unitsAt(bytes: Buffer, start: number, length: number, scale: number): number {
  const end = start + length;
  const negative = bytes[start] === MINUS;
  let units = 0;
  let decimals = 0;
  for (let at = negative ? start + 1 : start; at < end; at++) {
    const byte = bytes[at] ?? 0;
    if (byte === POINT) decimals = end - at - 1;
    else units = units * 10 + (byte - ZERO);
  }
  if (decimals > scale) return NaN;
  for (; decimals < scale; decimals++) units *= 10;
  return negative ? -units : units;
}

function floats(column: WireColumn, values: Float32Array | Float64Array): Buffers {
  const { starts, lengths } = column;
  for (let row = 0; row < starts.length; row++) {
    const length = lengths[row] ?? -1;
    if (length < 0) continue;
    const value = floatAt(column, starts[row] ?? 0, length);
    values[row] = value;
    if (!Number.isFinite(values[row]) || (values[row] === 0 && value !== 0)) return undefined;
  }
  return { values };
}

/** NaN for a zero or invalid date. */
function daysAt(view: DataView, at: number, length: number): number {
  if (length < 4) return NaN;
  const [year, month, day] = [view.getUint16(at, true), view.getUint8(at + 2), view.getUint8(at + 3)];
  const valid = (day >= 1 && day <= 28 && month >= 1 && month <= 12) || isValidDate(year, month, day);
  return valid ? daysFromCivil(year, month, day) : NaN;
}

function dates({ view, starts, lengths }: WireColumn): Buffers {
  const values = new Int32Array(starts.length);
  for (let row = 0; row < starts.length; row++) {
    const length = lengths[row] ?? -1;
    if (length < 0) continue;
    const days = daysAt(view, starts[row] ?? 0, length);
    if (length > 4 || Number.isNaN(days)) return undefined;
    values[row] = days;
  }
  return { values };
}

function timestamps({ view, starts, lengths }: WireColumn): Buffers {
  const values = new Int32Array(starts.length * 2);
  for (let row = 0; row < starts.length; row++) {
    const [at, length] = [starts[row] ?? 0, lengths[row] ?? -1];
    if (length < 0) continue;
    let seconds = daysAt(view, at, length) * 86400;
    if (Number.isNaN(seconds)) return undefined;
    if (length > 4)
      seconds += view.getUint8(at + 4) * 3600 + view.getUint8(at + 5) * 60 + view.getUint8(at + 6);
    // Microseconds outgrow a double, so each 32-bit half of the seconds is multiplied by itself.
    const high = Math.floor(seconds / WORD);
    const low = (seconds - high * WORD) * 1e6 + (length > 7 ? view.getUint32(at + 7, true) : 0);
    values[row * 2] = low;
    values[row * 2 + 1] = high * 1e6 + Math.floor(low / WORD);
  }
  return { values };
}

function strings({ bytes, view, starts, lengths, size }: WireColumn): {
  values: Buffer;
  offsets: Int32Array;
} {
  const values = Buffer.allocUnsafeSlow(size);
  const target = new DataView(values.buffer, values.byteOffset, size);
  const offsets = new Int32Array(starts.length + 1);
  let to = 0;
  for (let row = 0; row < starts.length; row++) {
    let from = starts[row] ?? 0;
    const end = from + (lengths[row] ?? -1);
    if (end - from > SHORT_STRING) {
      to += bytes.copy(values, to, from, end);
    } else {
      for (; from + 4 <= end; from += 4, to += 4) target.setInt32(to, view.getInt32(from, true), true);
      while (from < end) values[to++] = bytes[from++] ?? 0;
    }
    offsets[row + 1] = to;
  }
  return { values, offsets };
}
