/** Finds each column's values in rows of MySQL's binary protocol. */
import mysql, { type FieldPacket } from 'mysql2';
import { pad } from '../../sql/values/datetime-text.js';
import type { RowBlock } from './row-queue.js';

const { Types } = mysql;

export type WireKind = 'integer' | 'float' | 'decimal' | 'date' | 'datetime' | 'time' | 'string' | 'opaque';

/** One column of a block. A NULL has the length -1. */
export interface WireColumn {
  readonly kind: WireKind;
  readonly unsigned: boolean;
  readonly bytes: Buffer;
  readonly view: DataView;
  readonly starts: Int32Array;
  readonly lengths: Int32Array;
  /** In Arrow's layout, and absent when no value is NULL. */
  readonly validity?: Uint8Array;
  /** The sum of the values' lengths. */
  readonly size: number;
}

/** Without a width, each value begins with its length. */
const LAYOUTS = new Map<number | undefined, readonly [kind: WireKind, width?: number]>([
  [Types.TINY, ['integer', 1]],
  [Types.SHORT, ['integer', 2]],
  [Types.YEAR, ['integer', 2]],
  [Types.INT24, ['integer', 4]],
  [Types.LONG, ['integer', 4]],
  [Types.LONGLONG, ['integer', 8]],
  [Types.FLOAT, ['float', 4]],
  [Types.DOUBLE, ['float', 8]],
  [Types.DECIMAL, ['decimal']],
  [Types.NEWDECIMAL, ['decimal']],
  [Types.DATE, ['date']],
  [Types.DATETIME, ['datetime']],
  [Types.TIMESTAMP, ['datetime']],
  [Types.TIME, ['time']],
  // MariaDB sends some BIT expressions as digits and others as bits, with nothing to tell them apart.
  [Types.BIT, ['opaque']],
  [Types.GEOMETRY, ['opaque']],
]);

const UNSIGNED_FLAG = 32;
/** A row is a header byte, then a bitmap of its NULLs that leaves its first two bits unused. */
const NULL_BIT_OFFSET = 8 + 2;

/** Every column shares `starts` and `lengths`, so each is valid only until the next is taken. */
export function* wireColumns({ columns, bytes, starts: rows }: RowBlock): Generator<WireColumn, undefined> {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const header = (NULL_BIT_OFFSET + columns.length + 7) >> 3;
  const cursors = rows.map((start) => start + header);
  const starts = new Int32Array(rows.length);
  const lengths = new Int32Array(rows.length);
  for (const [index, column] of columns.entries()) {
    const [kind, width = 0] = LAYOUTS.get(column.columnType) ?? ['string'];
    const found = locate(view, rows, cursors, NULL_BIT_OFFSET + index, width, starts, lengths);
    yield { kind, unsigned: isUnsigned(column), bytes, view, starts, lengths, ...found };
  }
}

function isUnsigned({ flags }: FieldPacket): boolean {
  return (Number(flags) & UNSIGNED_FLAG) !== 0;
}

/** Fills `starts` and `lengths` for one column, and moves each row's cursor past it. */
function locate(
  view: DataView,
  rows: Int32Array,
  cursors: Int32Array,
  nullBit: number,
  width: number,
  starts: Int32Array,
  lengths: Int32Array,
): Pick<WireColumn, 'validity' | 'size'> {
  const [nullByte, nullMask] = [nullBit >> 3, 1 << (nullBit & 7)];
  let validity: Uint8Array | undefined;
  let size = 0;
  for (let row = 0; row < rows.length; row++) {
    if (view.getUint8((rows[row] ?? 0) + nullByte) & nullMask) {
      validity ??= new Uint8Array(Math.ceil(rows.length / 64) * 8).fill(0xff);
      validity[row >> 3] = (validity[row >> 3] ?? 0) & ~(1 << (row & 7));
      lengths[row] = -1;
      continue;
    }
    let at = cursors[row] ?? 0;
    let length = width || view.getUint8(at++);
    if (length === 0xfc) [length, at] = [view.getUint16(at, true), at + 2];
    else if (length === 0xfd) [length, at] = [view.getUint32(at - 1, true) >>> 8, at + 3];
    else if (length === 0xfe) [length, at] = [view.getUint32(at, true), at + 8];
    starts[row] = at;
    lengths[row] = length;
    cursors[row] = at + length;
    size += length;
  }
  return { validity, size };
}

/** An integer of up to four bytes, exactly; one of eight, exactly if it is a safe integer. */
export function integerAt({ view, unsigned }: WireColumn, at: number, width: number): number {
  if (width === 4) return unsigned ? view.getUint32(at, true) : view.getInt32(at, true);
  if (width === 2) return unsigned ? view.getUint16(at, true) : view.getInt16(at, true);
  if (width === 1) return unsigned ? view.getUint8(at) : view.getInt8(at);
  const high = unsigned ? view.getUint32(at + 4, true) : view.getInt32(at + 4, true);
  return high * 2 ** 32 + view.getUint32(at, true);
}

export function floatAt({ view }: WireColumn, at: number, width: number): number {
  return width === 8 ? view.getFloat64(at, true) : view.getFloat32(at, true);
}

/** A value that is not NULL, as MySQL would print it. */
export function textAt(column: WireColumn, at: number, length: number): string {
  const { view } = column;
  const byte = (offset: number): number => (offset < length ? view.getUint8(at + offset) : 0);
  const word = (offset: number): number => (offset < length ? view.getUint32(at + offset, true) : 0);
  const clock = (hours: number, offset: number): string =>
    `${pad(hours)}:${pad(byte(offset))}:${pad(byte(offset + 1))}.${pad(word(offset + 2), 6)}`;
  switch (column.kind) {
    case 'integer':
      if (length < 8) return String(integerAt(column, at, length));
      return String(column.unsigned ? view.getBigUint64(at, true) : view.getBigInt64(at, true));
    case 'float':
      return String(floatAt(column, at, length));
    case 'date':
    case 'datetime': {
      const date = `${pad(byte(0) + byte(1) * 256, 4)}-${pad(byte(2))}-${pad(byte(3))}`;
      return column.kind === 'date' ? date : `${date} ${clock(byte(4), 5)}`;
    }
    case 'time':
      return (byte(0) ? '-' : '') + clock(word(1) * 24 + byte(5), 6);
    case 'decimal':
    case 'string':
      return column.bytes.toString('utf8', at, at + length);
    case 'opaque':
      return `0x${column.bytes.toString('hex', at, at + length)}`;
  }
}
