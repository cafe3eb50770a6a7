/** Binary dates and timestamps count from 2000-01-01, and their infinities are the ends of the integer range. */
import {
  checkedDate,
  checkedTimestamp,
  daysFromCivil,
  isFiniteDate,
  isFiniteTimestamp,
  MICROS_PER_DAY,
} from '../../../sql/values/calendar.js';
import { DATE_INFINITY, TIMESTAMP_INFINITY } from '../../../sql/values/value.js';

const EPOCH_DAYS = daysFromCivil(2000, 1, 1);
const EPOCH_MICROS = BigInt(EPOCH_DAYS) * MICROS_PER_DAY;

export function dateToWire(days: number): number {
  if (isFiniteDate(days)) return days - EPOCH_DAYS;
  return days > 0 ? days : days - 1;
}

export function dateFromWire(days: number): number {
  if (days === DATE_INFINITY) return days;
  return days < -DATE_INFINITY ? -DATE_INFINITY : checkedDate(days + EPOCH_DAYS);
}

export function timestampToWire(micros: bigint): bigint {
  if (isFiniteTimestamp(micros)) return micros - EPOCH_MICROS;
  return micros > 0n ? micros : micros - 1n;
}

export function timestampFromWire(micros: bigint): bigint {
  if (micros === TIMESTAMP_INFINITY) return micros;
  return micros < -TIMESTAMP_INFINITY ? -TIMESTAMP_INFINITY : checkedTimestamp(micros + EPOCH_MICROS);
}
