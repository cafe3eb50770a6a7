/** Finds one column's values in binary rows. A value is a 32-bit size, which is -1 for NULL, and then its bytes. */
import { NirvError } from '../../../sql/errors.js';

/** Values are copied in whole words, so a buffer has this many bytes to spare after the last one. */
export const SLACK = 8;

export interface Rows {
  readonly bytes: Buffer;
  readonly view: DataView;
  /** Where each row's next value is. */
  readonly cursors: Int32Array;
}

export interface Cells {
  readonly bytes: Buffer;
  readonly view: DataView;
  readonly length: number;
  /** Where each value's bytes start, or 0 for NULL. Its size is in the four bytes before. */
  readonly starts: Int32Array;
  readonly totalBytes: number;
  readonly validity?: Uint8Array;
}

/** A value that its column's type cannot hold in nirv. The message completes `column "c" holds …`. */
export class Unrepresentable extends NirvError {}

/** Takes the next value of every row, and moves the cursors past it. */
export function nextCells({ bytes, view, cursors }: Rows, starts: Int32Array): Cells {
  const { length } = cursors;
  let totalBytes = 0;
  let nulls = 0;
  for (let row = 0; row < length; row++) {
    const start = (cursors[row] ?? 0) + 4;
    const size = view.getInt32(start - 4);
    if (size < 0) {
      starts[row] = 0;
      cursors[row] = start;
      nulls++;
    } else {
      starts[row] = start;
      cursors[row] = start + size;
      totalBytes += size;
    }
  }
  return { bytes, view, length, starts, totalBytes, validity: nulls > 0 ? validityOf(starts) : undefined };
}

export function newBitmap(length: number): Uint8Array {
  return new Uint8Array(Math.ceil(length / 64) * 8);
}

function validityOf(starts: Int32Array): Uint8Array {
  const bits = newBitmap(starts.length);
  for (let row = 0; row < starts.length; row++) {
    if (starts[row] !== 0) bits[row >> 3] = (bits[row >> 3] ?? 0) | (1 << (row & 7));
  }
  return bits;
}
