/** A column in any of Arrow's layouts, as the values of its `typeOfLayout`. */
import {
  BinaryView,
  DataType,
  IntervalUnit,
  LargeBinary,
  makeVector,
  type Data,
  type Interval as IntervalLayout,
} from 'apache-arrow';
import { valueBytes } from '../../sql/arrow/decode.js';
import { foreignValues, hasOwnLayout } from '../../sql/arrow/foreign.js';
import { present } from '../../sql/errors.js';
import { toJson } from '../../sql/functions/json.js';
import type { SqlType } from '../../sql/types/sql-type.js';
import { checkedTimestamp } from '../../sql/values/calendar.js';
import { fromDecimal, rescale } from '../../sql/values/decimal.js';
import { UTC } from '../../sql/values/time-zone.js';
import type { Interval, Value } from '../../sql/values/value.js';
import { roundNanoseconds } from '../sql/round-nanoseconds.js';
import { isListView, isRunEndEncoded } from './schema.js';
import { childrenOf, isAnyList, typeOfLayout } from './types.js';

type Reader = (row: number) => Value;

/** Whether a column can be passed on unread. `hasOwnLayout` sees neither a decimal's width, nor a stand-in, nor nanoseconds in an interval. */
export function needsNoConverting(layout: DataType, type: SqlType): boolean {
  const isPlain = (each: DataType): boolean =>
    !isListView(each) &&
    !DataType.isInterval(each) &&
    (!DataType.isDecimal(each) || each.bitWidth === 128) &&
    childrenOf(each).every(isPlain);
  return isPlain(layout) && hasOwnLayout(layout, type);
}

const integerAt = (numbers: unknown, index: number): bigint =>
  BigInt(present((numbers as ArrayLike<number | bigint>)[index]));

/** Arrow numbers its units from seconds, as 0, to nanoseconds. */
const nanosOf = (count: bigint, unit: number): bigint => count * 1000n ** BigInt(3 - unit);

/** A length of time rounds alike on either side of zero. */
function lasting(nanos: bigint, months = 0, days = 0): Interval {
  return { months, days, micros: nanos < 0n ? -roundNanoseconds(-nanos) : roundNanoseconds(nanos) };
}

function intervalReader(bytes: Buffer, { unit }: IntervalLayout): Reader {
  const int = (index: number): number => bytes.readInt32LE(4 * index);
  if (unit === IntervalUnit.YEAR_MONTH) return (row) => lasting(0n, int(row));
  if (unit === IntervalUnit.DAY_TIME)
    return (row) => lasting(BigInt(int(2 * row + 1)) * 1_000_000n, 0, int(2 * row));
  return (row) => lasting(bytes.readBigInt64LE(16 * row + 8), int(4 * row), int(4 * row + 1));
}

function decimalReader(bytes: Buffer, bits: number, scale: number): Reader {
  return (row) => {
    let units = 0n;
    for (let at = ((row + 1) * bits) / 8 - 4; at >= (row * bits) / 8; at -= 4)
      units = (units << 32n) | BigInt(bytes.readUInt32LE(at));
    return fromDecimal(rescale({ units: BigInt.asIntN(bits, units), scale }, Math.max(0, scale)));
  };
}

function jsonTexts(data: Data): string[] {
  const type = present(typeOfLayout(data.type));
  return valuesOf(data).map((value) => toJson(value, type, UTC));
}

/** Gives each row's share of the items of a list or a map. */
function slicer<T>({ type, valueOffsets, values: sizes }: Data, items: readonly T[]): (row: number) => T[] {
  if (DataType.isFixedSizeList(type))
    return (row) => items.slice(row * type.listSize, (row + 1) * type.listSize);
  return (row) => {
    const start = integerAt(valueOffsets, row);
    const end = isListView(type) ? start + integerAt(sizes, row) : integerAt(valueOffsets, row + 1);
    return items.slice(Number(start), Number(end));
  };
}

/** JSON is written as PostgreSQL's `to_json` does. */
function nestedReader(data: Data): Reader {
  const { type: layout, children } = data;
  if (DataType.isStruct(layout)) {
    const [names, members] = [
      layout.children.map(({ name }) => JSON.stringify(name)),
      children.map(jsonTexts),
    ];
    return (row) =>
      `{${members.map((texts, index) => `${present(names[index])}:${present(texts[row])}`).join(',')}}`;
  }
  const child = present(children[0]);
  if (DataType.isMap(layout)) {
    const [keys = [], values = []] = child.children.map(jsonTexts);
    const entries = keys.map(
      (key, index) => `${key.startsWith('"') ? key : JSON.stringify(key)}:${present(values[index])}`,
    );
    const entriesAt = slicer(data, entries);
    return (row) => `{${entriesAt(row).join(',')}}`;
  }
  if (typeOfLayout(layout)?.kind === 'array') return slicer(data, valuesOf(child));
  const itemsAt = slicer(data, jsonTexts(child));
  return (row) => `[${itemsAt(row).join(',')}]`;
}

/** Rows must be asked for in order. */
function runReader({ children }: Data): Reader {
  const [ends = [], values = []] = children.map(valuesOf);
  let run = 0;
  return (row) => {
    while (row >= Number(ends[run])) run++;
    return values[run] ?? null;
  };
}

/** Undefined for a layout that `foreignValues` reads. */
function reader(data: Data): Reader | undefined {
  const layout = data.type;
  const count = (row: number): bigint => integerAt(data.values, row);
  if (DataType.isDictionary(layout)) {
    const labels = data.dictionary?.data.flatMap((part) => valuesOf(part as Data)) ?? [];
    return (row) => labels[Number(count(row))] ?? null;
  }
  if (isRunEndEncoded(layout)) return runReader(data);
  if (isAnyList(layout) || DataType.isStruct(layout) || DataType.isMap(layout)) return nestedReader(data);
  if (DataType.isDecimal(layout)) return decimalReader(valueBytes(data), layout.bitWidth, layout.scale);
  if (DataType.isInterval(layout)) return intervalReader(valueBytes(data), layout);
  if (DataType.isDuration(layout)) return (row) => lasting(nanosOf(count(row), layout.unit));
  if (DataType.isTime(layout)) return (row) => roundNanoseconds(nanosOf(count(row), layout.unit));
  if (DataType.isTimestamp(layout))
    return (row) => checkedTimestamp(roundNanoseconds(nanosOf(count(row), layout.unit)));
  if (!DataType.isUtf8View(layout) && !DataType.isLargeUtf8(layout)) return undefined;
  // Arrow's own reading of text drops a leading U+FEFF.
  const bytes = makeVector(
    data.clone<DataType>(DataType.isUtf8View(layout) ? new BinaryView() : new LargeBinary()),
  );
  return (row) => Buffer.from(bytes.get(row) as Uint8Array).toString();
}

/** The layout must have a `typeOfLayout`. */
export function valuesOf(data: Data): Value[] {
  const type = present(typeOfLayout(data.type));
  const read = needsNoConverting(data.type, type) ? undefined : reader(data);
  if (!read) return foreignValues(data, type);
  return Array.from({ length: data.length }, (_, row) => (data.getValid(row) ? read(row) : null));
}
