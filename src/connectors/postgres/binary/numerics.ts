/**
 * A numeric is four 16-bit words (how many groups follow, the first group's power of 10000, the sign, and
 * the decimals to show) and then its groups of four digits, with none of zeros at either end.
 */
import { SqlState } from '../../../sql/errors.js';
import { typeName, type FixedNumericType } from '../../../sql/types/sql-type.js';
import { Unrepresentable, type Cells } from './cells.js';
import type { Strings } from './strings.js';

const [COUNT, WEIGHT, SIGN, SCALE, GROUPS] = [0, 2, 4, 6, 8];
const NEGATIVE = 0x4000;
const SPECIAL_VALUES = new Map([
  [0xc000, 'NaN'],
  [0xd000, 'Infinity'],
  [0xf000, '-Infinity'],
]);

const WORD = 2 ** 32;
/** Whole numbers of this many digits are exact in a double. */
const SAFE_DIGITS = 15;
const POWERS = Float64Array.from({ length: SAFE_DIGITS + 1 }, (_, exponent) => Number(`1e${exponent}`));

const [ZERO, MINUS, POINT] = [48, 45, 46];

/** As 128-bit counts of the type's last decimal. */
export function decimals({ view, length, starts }: Cells, type: FixedNumericType): Uint32Array {
  const { precision, scale } = type;
  const words = new Uint32Array(length * 4);
  for (let row = 0; row < length; row++) {
    const start = starts[row] ?? 0;
    if (start === 0) continue;
    const sign = view.getUint16(start + SIGN);
    if (sign > NEGATIVE) throw misfit(view, start, type);
    const count = view.getUint16(start + COUNT);
    if (count === 0) continue;

    const weight = view.getInt16(start + WEIGHT);
    const lastAt = start + GROUPS + (count - 1) * 2;
    const digits = weight * 4 + digitsIn(view.getUint16(start + GROUPS)) + scale;
    // The last group's digits are followed by `shift` zeros, or lose that many when it is negative.
    const shift = (weight - count + 1) * 4 + scale;
    const cut = shift < 0 ? -shift : 0;
    if (digits > precision || cut > 3) throw misfit(view, start, type);
    const last = view.getUint16(lastAt) / power(cut);
    if (last !== Math.floor(last)) throw misfit(view, start, type);

    const at = row * 4;
    if (digits <= SAFE_DIGITS) {
      let units = 0;
      for (let group = start + GROUPS; group < lastAt; group += 2)
        units = units * 10_000 + view.getUint16(group);
      units = (units * power(4 - cut) + last) * power(shift + cut);
      words[at] = units;
      words[at + 1] = units / WORD;
    } else {
      for (let group = start + GROUPS; group < lastAt; group += 2)
        multiplyAdd(words, at, 10_000, view.getUint16(group));
      multiplyAdd(words, at, power(4 - cut), last);
      for (let zeros = shift; zeros > 0; zeros -= 4) multiplyAdd(words, at, power(Math.min(zeros, 4)), 0);
    }
    if (sign === NEGATIVE) negate(words, at);
  }
  return words;
}

/** As PostgreSQL prints them. */
export function numericTexts({ view, length, starts }: Cells): Strings {
  let room = 0;
  for (let row = 0; row < length; row++) room += starts[row] ? roomFor(view, starts[row] ?? 0) : 0;
  if (room >= 2 ** 31)
    throw new Unrepresentable(SqlState.programLimitExceeded, 'more digits than fit in a batch');

  const offsets = new Int32Array(length + 1);
  const values = Buffer.alloc(room);
  let end = 0;
  for (let row = 0; row < length; row++) {
    const start = starts[row] ?? 0;
    if (start !== 0) end = print(view, start, values, end);
    offsets[row + 1] = end;
  }
  return { offsets, values: values.subarray(0, end) };
}

function roomFor(view: DataView, start: number): number {
  return Math.max(0, view.getInt16(start + WEIGHT)) * 4 + view.getUint16(start + SCALE) + '-Infinity'.length;
}

/** Returns where the text ends. */
function print(view: DataView, start: number, text: Buffer, at: number): number {
  const sign = view.getUint16(start + SIGN);
  if (sign > NEGATIVE) return at + text.write(SPECIAL_VALUES.get(sign) ?? 'NaN', at);
  const count = view.getUint16(start + COUNT);
  const weight = view.getInt16(start + WEIGHT);
  const scale = view.getUint16(start + SCALE);

  if (sign === NEGATIVE) text[at++] = MINUS;
  if (weight < 0) text[at++] = ZERO;
  for (let index = 0; index <= weight; index++) {
    const group = index < count ? view.getUint16(start + GROUPS + index * 2) : 0;
    at = printGroup(group, index === 0 ? digitsIn(group) : 4, text, at);
  }
  if (scale > 0) text[at++] = POINT;
  for (let index = weight + 1, left = scale; left > 0; index++, left -= 4) {
    const group = index >= 0 && index < count ? view.getUint16(start + GROUPS + index * 2) : 0;
    const width = Math.min(left, 4);
    at = printGroup((group / power(4 - width)) | 0, width, text, at);
  }
  return at;
}

function printGroup(group: number, width: number, text: Buffer, at: number): number {
  for (let place = width - 1; place >= 0; place--) {
    text[at + place] = ZERO + (group % 10);
    group = (group / 10) | 0;
  }
  return at + width;
}

function digitsIn(group: number): number {
  return group >= 1000 ? 4 : group >= 100 ? 3 : group >= 10 ? 2 : 1;
}

function power(exponent: number): number {
  return POWERS[exponent] ?? NaN;
}

function multiplyAdd(words: Uint32Array, at: number, factor: number, addend: number): void {
  let carry = addend;
  for (let index = at; index < at + 4; index++) {
    const sum = (words[index] ?? 0) * factor + carry;
    words[index] = sum;
    carry = Math.floor(sum / WORD);
  }
}

function negate(words: Uint32Array, at: number): void {
  for (let index = at; index < at + 4; index++) words[index] = ~(words[index] ?? 0);
  multiplyAdd(words, at, 1, 1);
}

function misfit(view: DataView, start: number, { precision, scale }: FixedNumericType): Unrepresentable {
  const text = Buffer.alloc(roomFor(view, start));
  const value = text.toString('latin1', 0, print(view, start, text, 0));
  const shown = value.length > 60 ? `${value.slice(0, 60)}…` : value;
  const type = typeName({ kind: 'numeric', precision, scale });
  return new Unrepresentable(SqlState.numericValueOutOfRange, `${shown}, which nirv cannot hold in ${type}`);
}
