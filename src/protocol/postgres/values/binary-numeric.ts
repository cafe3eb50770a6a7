/** A binary `numeric`: the count of its base-10000 digits, the power of the first, a sign, a scale, and the digits. */
import { fromDecimal, isFiniteNumeric, rescale } from '../../../sql/values/decimal.js';
import type { FieldReader } from '../field-reader.js';

const POSITIVE = 0x0000;
const NEGATIVE = 0x4000;
const SPECIAL_SIGNS: Readonly<Record<string, number>> = {
  NaN: 0xc000,
  Infinity: 0xd000,
  '-Infinity': 0xf000,
};
const MAX_SCALE = 0x3fff;
/** It means nothing, but PostgreSQL sends it. */
const INFINITY_SCALE = 32;

function words(values: readonly number[]): Buffer {
  const bytes = Buffer.allocUnsafe(values.length * 2);
  values.forEach((value, index) => bytes.writeUInt16BE(value & 0xffff, index * 2));
  return bytes;
}

export function encodeNumeric(value: string): Buffer {
  if (!isFiniteNumeric(value))
    return words([0, 0, SPECIAL_SIGNS[value] ?? 0, value === 'NaN' ? 0 : INFINITY_SCALE]);
  const negative = value.startsWith('-');
  const [whole = '', fraction = ''] = value.slice(Number(negative)).split('.');
  const wholeDigits = Math.ceil(whole.length / 4);
  const padded =
    whole.padStart(wholeDigits * 4, '0') + fraction.padEnd(Math.ceil(fraction.length / 4) * 4, '0');
  const digits: number[] = [];
  for (let at = 0; at < padded.length; at += 4) digits.push(Number(padded.slice(at, at + 4)));
  const first = digits.findIndex((digit) => digit !== 0);
  if (first < 0) return words([0, 0, POSITIVE, fraction.length]);
  const kept = digits.slice(first, digits.findLastIndex((digit) => digit !== 0) + 1);
  return words([
    kept.length,
    wholeDigits - first - 1,
    negative ? NEGATIVE : POSITIVE,
    fraction.length,
    ...kept,
  ]);
}

export function decodeNumeric(fields: FieldReader): string {
  const [count, weight, sign, scale] = [fields.uint16(), fields.int16(), fields.uint16(), fields.uint16()];
  const digits = Array.from({ length: count }, () => fields.uint16());
  const special = Object.keys(SPECIAL_SIGNS).find((name) => SPECIAL_SIGNS[name] === sign);
  if (special) return special;
  if (sign !== POSITIVE && sign !== NEGATIVE) throw fields.malformed('its sign is invalid');
  if (scale > MAX_SCALE) throw fields.malformed('its scale is invalid');
  if (digits.some((digit) => digit > 9999)) throw fields.malformed('a digit is invalid');
  const size = BigInt(digits.map((digit) => String(digit).padStart(4, '0')).join(''));
  const units = sign === NEGATIVE ? -size : size;
  return fromDecimal(rescale({ units, scale: (count - 1 - weight) * 4 }, scale, 'trunc'));
}
