/** Arrow from elsewhere, which may use any layout, into nirv's types. */
import { DataType, makeVector, Precision, type Data, type Field as ArrowField } from 'apache-arrow';
import { NirvError, present, SqlState, unsupported } from '../errors.js';
import {
  arrayOf,
  BOOL,
  BYTEA,
  DATE,
  FLOAT4,
  FLOAT8,
  INT2,
  INT4,
  INT8,
  INTERVAL,
  numeric,
  parseTypeName,
  TEXT,
  TIME,
  TIMESTAMP,
  TIMESTAMPTZ,
  type SqlType,
} from '../types/sql-type.js';
import { floorDivide } from '../values/calendar.js';
import type { Value } from '../values/value.js';
import { decodeColumn } from './decode.js';
import { arrowType } from './schema.js';

/** For seconds, milliseconds, microseconds and nanoseconds. */
const NANOS_IN_UNIT = [1_000_000_000n, 1_000_000n, 1000n, 1n];

const layoutOf = (type: DataType): string => String(type as { toString(): string });

export const hasOwnLayout = (layout: DataType, type: SqlType): boolean =>
  layoutOf(layout) === layoutOf(arrowType(type));

function typeOfLayout(layout: DataType): SqlType | undefined {
  if (DataType.isDictionary(layout)) return typeOfLayout(layout.dictionary as DataType);
  if (DataType.isInt(layout)) {
    const bits = layout.bitWidth + Number(!layout.isSigned);
    return bits <= 16 ? INT2 : bits <= 32 ? INT4 : bits <= 64 ? INT8 : numeric(20, 0);
  }
  if (DataType.isFloat(layout)) return layout.precision === Precision.DOUBLE ? FLOAT8 : FLOAT4;
  if (DataType.isDecimal(layout))
    return layout.bitWidth === 128 && layout.scale >= 0 && layout.scale <= layout.precision
      ? numeric(layout.precision, layout.scale)
      : undefined;
  if (DataType.isUtf8(layout) || DataType.isLargeUtf8(layout) || DataType.isNull(layout)) return TEXT;
  if (DataType.isBinary(layout) || DataType.isLargeBinary(layout) || DataType.isFixedSizeBinary(layout))
    return BYTEA;
  if (DataType.isTimestamp(layout)) return layout.timezone ? TIMESTAMPTZ : TIMESTAMP;
  if (DataType.isList(layout)) {
    const element = typeOfLayout(layout.valueType as DataType);
    return element && element.kind !== 'array' ? arrayOf(element) : undefined;
  }
  if (DataType.isBool(layout)) return BOOL;
  return DataType.isDate(layout)
    ? DATE
    : DataType.isTime(layout)
      ? TIME
      : hasOwnLayout(layout, INTERVAL)
        ? INTERVAL
        : undefined;
}

/** Undefined when nirv has no type for it. */
export function typeOfField({ type: layout, metadata }: ArrowField<DataType>): SqlType | undefined {
  const named = parseTypeName(metadata.get('nirv.type') ?? '');
  return named && hasOwnLayout(layout, named) ? named : typeOfLayout(layout);
}

export function microsOf(nanos: bigint): bigint {
  if (nanos % 1000n === 0n) return nanos / 1000n;
  throw new NirvError(
    SqlState.datetimeFieldOverflow,
    'a time has nanoseconds, and nirv keeps only microseconds',
  );
}

function reader(data: Data, type: SqlType): (row: number) => Value {
  const layout = data.type;
  const raw = (row: number): bigint => BigInt(present((data.values as ArrayLike<number | bigint>)[row]));
  if (DataType.isDictionary(layout)) {
    const labels = present(data.dictionary).data.flatMap((part) => foreignValues(part as Data, type));
    return (row) => labels[Number(raw(row))] ?? null;
  }
  if (DataType.isTimestamp(layout) || DataType.isTime(layout))
    return (row) => microsOf(raw(row) * present(NANOS_IN_UNIT[layout.unit]));
  if (DataType.isDate(layout)) return (row) => Number(floorDivide(raw(row), 86_400_000n));
  if (DataType.isInt(layout))
    return (row) =>
      type.kind === 'int8' ? raw(row) : type.kind === 'numeric' ? String(raw(row)) : Number(raw(row));
  if (type.kind === 'array') {
    const [items, offsets] = [
      foreignValues(present(data.children[0]), type.element),
      data.valueOffsets as Int32Array,
    ];
    return (row) => items.slice(offsets[row], offsets[row + 1]);
  }
  const vector = makeVector(data);
  return (row) => vector.get(row) as Value;
}

export function foreignValues(data: Data, type = typeOfLayout(data.type)): Value[] {
  if (!type) throw unsupported(`the Arrow type ${layoutOf(data.type)}`);
  if (hasOwnLayout(data.type, type)) return decodeColumn(data, type);
  const read = reader(data, type);
  return Array.from({ length: data.length }, (_, row) =>
    data.getValid(row) && !DataType.isNull(data.type) ? read(row) : null,
  );
}
