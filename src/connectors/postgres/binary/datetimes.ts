/** PostgreSQL counts from 2000 and Arrow from 1970. 64-bit values are worked in two halves, to avoid BigInt. */
import { SqlState } from '../../../sql/errors.js';
import { DATE_INFINITY } from '../../../sql/values/value.js';
import { Unrepresentable, type Cells } from './cells.js';

const WORD = 2 ** 32;
const INT32_MAX = 2 ** 31 - 1;
const INT32_MIN = -(2 ** 31);

const EPOCH_DAYS = 10_957;
const EPOCH_MICROS = EPOCH_DAYS * 86_400_000_000;
const EPOCH_HIGH = Math.floor(EPOCH_MICROS / WORD);
const EPOCH_LOW = EPOCH_MICROS % WORD;

export function dates({ view, length, starts }: Cells): Int32Array {
  const values = new Int32Array(length);
  for (let row = 0; row < length; row++) {
    const start = starts[row] ?? 0;
    if (start === 0) continue;
    const days = view.getInt32(start);
    values[row] =
      days === INT32_MAX ? DATE_INFINITY : days === INT32_MIN ? -DATE_INFINITY : days + EPOCH_DAYS;
  }
  return values;
}

export function timestamps({ view, length, starts }: Cells): Int32Array {
  const words = new Int32Array(length * 2);
  for (let row = 0; row < length; row++) {
    const start = starts[row] ?? 0;
    if (start === 0) continue;
    let high = view.getInt32(start);
    let low = view.getUint32(start + 4);
    if (high === INT32_MIN) {
      // -infinity is the least integer there, and one more here.
      low = 1;
    } else if (high !== INT32_MAX) {
      low += EPOCH_LOW;
      high += EPOCH_HIGH + (low >= WORD ? 1 : 0);
      if (high > INT32_MAX || (high === INT32_MAX && (low | 0) === -1)) {
        throw new Unrepresentable(
          SqlState.datetimeFieldOverflow,
          'a timestamp after 294247-01-10, the last day that nirv holds',
        );
      }
    }
    words[row * 2] = low;
    words[row * 2 + 1] = high;
  }
  return words;
}

/** From microseconds, days and months to months, days and nanoseconds. */
export function intervals({ view, length, starts }: Cells): Int32Array {
  const words = new Int32Array(length * 4);
  for (let row = 0; row < length; row++) {
    const start = starts[row] ?? 0;
    if (start === 0) continue;
    const low = view.getUint32(start + 4) * 1000;
    const high = view.getInt32(start) * 1000 + Math.floor(low / WORD);
    if (high > INT32_MAX || high < INT32_MIN) {
      throw new Unrepresentable(
        SqlState.datetimeFieldOverflow,
        'an interval that is infinite or has over 2562047 hours',
      );
    }
    words[row * 4] = view.getInt32(start + 12);
    words[row * 4 + 1] = view.getInt32(start + 8);
    words[row * 4 + 2] = low;
    words[row * 4 + 3] = high;
  }
  return words;
}
