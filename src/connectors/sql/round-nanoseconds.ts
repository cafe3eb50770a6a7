import { floorDivide, MICROS_PER_SECOND } from '../../sql/values/calendar.js';
import { roundHalfEven } from '../../sql/values/float.js';

export const NANOS_PER_SECOND = 1_000_000_000n;

/** Nanoseconds as microseconds, as PostgreSQL reads them from text: the fraction is a float, and a half goes to even. */
export function roundNanoseconds(nanos: bigint): bigint {
  if (nanos % 1000n === 0n) return nanos / 1000n;
  const seconds = floorDivide(nanos, NANOS_PER_SECOND);
  const fraction = Number(nanos - seconds * NANOS_PER_SECOND) / 1e9;
  return seconds * MICROS_PER_SECOND + BigInt(roundHalfEven(fraction * 1e6));
}
