import { SLACK, type Cells } from './cells.js';

export interface Strings {
  readonly offsets: Int32Array;
  readonly values: Uint8Array;
}

/** Below this, a call into native code costs more than copying word by word. */
const LONG_BYTES = 128;

const HEX_DIGITS = Buffer.from('0123456789abcdef');
const HYPHEN = '-'.charCodeAt(0);
const UUID_BYTES = 16;
const UUID_TEXT_BYTES = 36;

/** Leaves out the first `skip` bytes of each value. */
export function strings({ bytes, view, length, starts, totalBytes }: Cells, skip: number): Strings {
  const offsets = new Int32Array(length + 1);
  const values = new Uint8Array(totalBytes + SLACK);
  const target = new DataView(values.buffer);
  let end = 0;
  for (let row = 0; row < length; row++) {
    const start = starts[row] ?? 0;
    if (start !== 0) {
      const from = start + skip;
      const size = view.getInt32(start - 4) - skip;
      if (size >= LONG_BYTES) {
        bytes.copy(values, end, from, from + size);
      } else {
        for (let done = 0; done < size; done += 8) {
          target.setInt32(end + done, view.getInt32(from + done, true), true);
          target.setInt32(end + done + 4, view.getInt32(from + done + 4, true), true);
        }
      }
      end += size;
    }
    offsets[row + 1] = end;
  }
  values.fill(0, end);
  return { offsets, values: values.subarray(0, end) };
}

export function uuids({ view, length, starts, totalBytes }: Cells): Strings {
  const offsets = new Int32Array(length + 1);
  const values = new Uint8Array((totalBytes / UUID_BYTES) * UUID_TEXT_BYTES);
  let end = 0;
  for (let row = 0; row < length; row++) {
    const start = starts[row] ?? 0;
    for (let index = 0; start !== 0 && index < UUID_BYTES; index++) {
      if (index === 4 || index === 6 || index === 8 || index === 10) values[end++] = HYPHEN;
      const byte = view.getUint8(start + index);
      values[end++] = HEX_DIGITS[byte >> 4] ?? 0;
      values[end++] = HEX_DIGITS[byte & 15] ?? 0;
    }
    offsets[row + 1] = end;
  }
  return { offsets, values };
}
