/** Values that differ from Arrow's only in byte order. Floats move as their bits. */
import { newBitmap, type Cells } from './cells.js';

export function booleans({ view, length, starts }: Cells): Uint8Array {
  const bits = newBitmap(length);
  for (let row = 0; row < length; row++) {
    const start = starts[row] ?? 0;
    if (start !== 0 && view.getUint8(start) !== 0) bits[row >> 3] = (bits[row >> 3] ?? 0) | (1 << (row & 7));
  }
  return bits;
}

export function words16({ view, length, starts }: Cells): Int16Array {
  const words = new Int16Array(length);
  for (let row = 0; row < length; row++) {
    const start = starts[row] ?? 0;
    if (start !== 0) words[row] = view.getInt16(start);
  }
  return words;
}

export function words32({ view, length, starts }: Cells): Int32Array {
  const words = new Int32Array(length);
  for (let row = 0; row < length; row++) {
    const start = starts[row] ?? 0;
    if (start !== 0) words[row] = view.getInt32(start);
  }
  return words;
}

export function words64({ view, length, starts }: Cells): Int32Array {
  const words = new Int32Array(length * 2);
  for (let row = 0; row < length; row++) {
    const start = starts[row] ?? 0;
    if (start === 0) continue;
    words[row * 2] = view.getInt32(start + 4);
    words[row * 2 + 1] = view.getInt32(start);
  }
  return words;
}
