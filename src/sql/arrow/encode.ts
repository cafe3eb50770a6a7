/** JavaScript values into Arrow. */
import type { Data, RecordBatch } from 'apache-arrow';
import { NirvError, SqlState } from '../errors.js';
import { descriptorOf } from '../types/catalog.js';
import {
  isFixedNumeric,
  typeName,
  type Field,
  type FixedNumericType,
  type SqlType,
} from '../types/sql-type.js';
import { fitNumeric, isFiniteNumeric, toDecimal } from '../values/decimal.js';
import type { Interval, Value } from '../values/value.js';
import { arrowSchema, makeBatch, makeColumn, type ColumnBuffers } from './schema.js';

/** Each value must already be of its field's type, as `ValueOf` describes. */
export function rowsToBatch(fields: readonly Field[], rows: readonly (readonly Value[])[]): RecordBatch {
  const columns = fields.map(({ type }, index) =>
    encodeColumn(
      rows.map((row) => row[index] ?? null),
      type,
    ),
  );
  return makeBatch(arrowSchema(fields), rows.length, columns);
}

export function encodeColumn(values: readonly Value[], type: SqlType): Data {
  const validity = values.includes(null) ? packBits(values, (value) => value !== null) : undefined;
  return makeColumn(type, { length: values.length, validity, ...buffers(values, type) });
}

export function packBits<T>(values: ArrayLike<T>, isSet: (value: T | undefined) => boolean): Uint8Array {
  const bits = new Uint8Array(Math.ceil(values.length / 64) * 8);
  for (let row = 0; row < values.length; row++) {
    if (isSet(values[row])) bits[row >> 3] = (bits[row >> 3] ?? 0) | (1 << (row & 7));
  }
  return bits;
}

function buffers(values: readonly Value[], type: SqlType): Omit<ColumnBuffers, 'length'> {
  const numbers = (): number[] => values.map((value) => (value as number | null) ?? 0);
  if (type.kind === 'array') {
    const lists = values.map((value) => (value as readonly Value[] | null) ?? []);
    return {
      offsets: offsetsOf(lists, (list) => list.length),
      elements: encodeColumn(lists.flat(), type.element),
    };
  }
  switch (descriptorOf(type).layout) {
    case 'bool':
      return { values: packBits(values, (value) => value === true) };
    case 'int16':
      return { values: new Int16Array(numbers()) };
    case 'int32':
    case 'date':
      return { values: new Int32Array(numbers()) };
    case 'float32':
      return { values: new Float32Array(numbers()) };
    case 'float64':
      return { values: new Float64Array(numbers()) };
    case 'int64':
    case 'time':
    case 'timestamp':
    case 'instant':
      return { values: new BigInt64Array(values.map((value) => (value as bigint | null) ?? 0n)) };
    case 'interval':
      return { values: intervals(values as readonly (Interval | null)[]) };
    case 'binary': {
      const blobs = values.map((value) => (value as Uint8Array | null) ?? new Uint8Array());
      return { offsets: offsetsOf(blobs, (blob) => blob.length), values: Buffer.concat(blobs) };
    }
    case 'utf8': {
      const strings = values as readonly (string | null)[];
      if (isFixedNumeric(type)) return { values: decimals(strings, type) };
      const joined = strings.join('');
      const bytes = Buffer.from(joined);
      const ascii = bytes.length === joined.length;
      const size = (text: string | null): number =>
        text === null ? 0 : ascii ? text.length : Buffer.byteLength(text);
      return { offsets: offsetsOf(strings, size), values: bytes };
    }
  }
}

function offsetsOf<T>(values: readonly T[], size: (value: T) => number): Int32Array {
  const offsets = new Int32Array(values.length + 1);
  let end = 0;
  values.forEach((value, row) => (offsets[row + 1] = end += size(value)));
  return offsets;
}

function decimals(values: readonly (string | null)[], type: FixedNumericType): BigInt64Array {
  const words = new BigInt64Array(values.length * 2);
  values.forEach((value, row) => {
    if (value === null) return;
    if (!isFiniteNumeric(value)) {
      throw new NirvError(SqlState.numericValueOutOfRange, `nirv cannot hold ${value} in ${typeName(type)}`);
    }
    const { units } = toDecimal(fitNumeric(value, type.precision, type.scale));
    words[row * 2] = units;
    words[row * 2 + 1] = units >> 64n;
  });
  return words;
}

/** Arrow counts the time part of an interval in nanoseconds, which reach 292 years. */
export function intervalNanos(micros: bigint): bigint {
  const nanos = micros * 1000n;
  if (BigInt.asIntN(64, nanos) === nanos) return nanos;
  throw new NirvError(SqlState.datetimeFieldOverflow, 'nirv cannot hold an interval of over 2562047 hours');
}

function intervals(values: readonly (Interval | null)[]): DataView {
  const view = new DataView(new ArrayBuffer(values.length * 16));
  values.forEach((value, row) => {
    if (value === null) return;
    view.setInt32(row * 16, value.months, true);
    view.setInt32(row * 16 + 4, value.days, true);
    view.setBigInt64(row * 16 + 8, intervalNanos(value.micros), true);
  });
  return view;
}
