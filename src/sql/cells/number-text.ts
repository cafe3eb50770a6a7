/** Integers and decimals, from Arrow's little-endian words straight to digits. */
import type { SlotWriter } from './cells.js';

const ZERO = 0x30;
const MINUS = 0x2d;
const POINT = 0x2e;
const WORD = 2 ** 32;
/** Below this, a high word and a low word make an exact double. */
const EXACT_HIGH_WORD = 2 ** 21;

/** The two digits of each number below a hundred. */
const PAIRS = Buffer.from(Array.from({ length: 100 }, (_, value) => String(value).padStart(2, '0')).join(''));

/** Writes a value under 2^31, padded with zeros to `least` digits, before `end`. Returns where it starts. */
export function writeDigits(bytes: Buffer, end: number, value: number, least: number): number {
  let at = end;
  let rest = value | 0;
  while (rest >= 10) {
    const next = (rest / 100) | 0;
    const pair = (rest - next * 100) << 1;
    bytes[--at] = PAIRS[pair + 1] ?? 0;
    bytes[--at] = PAIRS[pair] ?? 0;
    rest = next;
  }
  if (rest > 0) bytes[--at] = ZERO + rest;
  while (end - at < least) bytes[--at] = ZERO;
  return at;
}

/** As `writeDigits`, for any whole number that a double holds exactly and that is not negative. */
function writeSize(bytes: Buffer, end: number, size: number, least: number): number {
  if (size < 1e9) return writeDigits(bytes, end, size, least);
  const low = size % 1e9;
  return writeDigits(bytes, writeDigits(bytes, end, low, 9), (size - low) / 1e9, least - 9);
}

const magnitude = new Uint32Array(4);

/** As `writeDigits`, for the magnitude of a two's-complement integer of several words. It uses long division. */
function writeWideSize(
  bytes: Buffer,
  end: number,
  view: DataView,
  offset: number,
  words: number,
  least: number,
): number {
  const negative = view.getInt32(offset + words * 4 - 4, true) < 0;
  for (let index = 0, carry = 1; index < words; index++) {
    const word = view.getUint32(offset + index * 4, true);
    const sum = negative ? (~word >>> 0) + carry : word;
    magnitude[index] = sum;
    carry = sum === WORD ? 1 : 0;
  }
  for (let at = end, top = words - 1; ;) {
    // A remainder under a million, shifted up by a word, is still an exact double.
    let remainder = 0;
    for (let index = top; index >= 0; index--) {
      const part = remainder * WORD + (magnitude[index] ?? 0);
      remainder = part % 1e6;
      magnitude[index] = (part - remainder) / 1e6;
    }
    while (top >= 0 && magnitude[top] === 0) top--;
    if (top < 0) return writeDigits(bytes, at, remainder, least - (end - at));
    at = writeDigits(bytes, at, remainder, 6);
  }
}

function signed(bytes: Buffer, start: number, negative: boolean): number {
  if (!negative) return start;
  bytes[start - 1] = MINUS;
  return start - 1;
}

export function smallIntegerText(values: Int16Array | Int32Array): SlotWriter {
  return (row, bytes, end) => {
    const value = values[row] ?? 0;
    return signed(bytes, writeSize(bytes, end, Math.abs(value), 1), value < 0);
  };
}

/** For integers of two or four words, shown with `scale` decimals. */
export function wideNumberText(view: DataView, words: 2 | 4, scale: number): SlotWriter {
  const unit = scale < 10 ? (10 ** scale) | 0 : 0;
  return (row, bytes, end) => {
    const offset = row * words * 4;
    const low = view.getInt32(offset, true);
    const high = view.getInt32(offset + 4, true);
    const top = view.getInt32(offset + words * 4 - 4, true);
    const fitsTwoWords = words === 2 || (top === high >> 31 && top === view.getInt32(offset + 8, true));
    // Most values are small and positive, and need no arithmetic on doubles.
    if (fitsTwoWords && high === 0 && low >= 0 && unit > 0) {
      if (scale === 0) return writeDigits(bytes, end, low, 1);
      const whole = (low / unit) | 0;
      const point = writeDigits(bytes, end, low - whole * unit, scale) - 1;
      bytes[point] = POINT;
      return writeDigits(bytes, point, whole, 1);
    }
    let start =
      fitsTwoWords && Math.abs(high) < EXACT_HIGH_WORD
        ? writeSize(bytes, end, Math.abs(high * WORD + view.getUint32(offset, true)), scale + 1)
        : writeWideSize(bytes, end, view, offset, words, scale + 1);
    if (scale > 0) {
      const point = end - scale - 1;
      for (let at = --start; at < point; at++) bytes[at] = bytes[at + 1] ?? 0;
      bytes[point] = POINT;
    }
    return signed(bytes, start, top < 0);
  };
}

/** A 64-bit integer as a double, or NaN where that might round it. */
export function exactInt64(view: DataView, offset: number): number {
  const high = view.getInt32(offset + 4, true);
  return Math.abs(high) < EXACT_HIGH_WORD ? high * WORD + view.getUint32(offset, true) : NaN;
}
