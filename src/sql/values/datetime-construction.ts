/** Making dates and times from numbers. */
import { NirvError, SqlState } from '../errors.js';
import { checkedDate, checkedTimestamp, daysFromCivil, isFiniteTimestamp, isValidDate } from './calendar.js';
import { rescale } from './decimal.js';
import { roundHalfEven } from './float.js';
import { TIMESTAMP_INFINITY } from './value.js';

function fieldOverflow(what: string, fields: string): never {
  throw new NirvError(SqlState.datetimeFieldOverflow, `${what} field value out of range: ${fields}`);
}

export function makeDate(year: number, month: number, day: number): number {
  const counted = year < 0 ? year + 1 : year;
  if (year === 0 || !isValidDate(counted, month, day)) fieldOverflow('date', `${year}-${month}-${day}`);
  return checkedDate(daysFromCivil(counted, month, day));
}

export function secondsToMicros(seconds: number, what: string): bigint {
  const micros = roundHalfEven(seconds * 1e6);
  if (!Number.isFinite(micros)) throw new NirvError(SqlState.datetimeFieldOverflow, `${what} out of range`);
  return BigInt(micros);
}

export function makeTime(hour: number, minute: number, second: number): bigint {
  const valid =
    hour >= 0 &&
    minute >= 0 &&
    minute < 60 &&
    second >= 0 &&
    second <= 60 &&
    hour * 3600 + minute * 60 + second <= 86400;
  if (!valid) fieldOverflow('time', `${hour}:${minute}:${second}`);
  return BigInt(hour * 3600 + minute * 60) * 1_000_000n + secondsToMicros(second, 'time');
}

/** PostgreSQL counts from the year 2000, which shows in how it rounds. */
export const MICROS_TO_2000 = 946_684_800_000_000n;

export function roundSeconds(micros: bigint, decimals: number, origin: bigint): bigint {
  if (!isFiniteTimestamp(micros) || decimals >= 6) return micros;
  return rescale({ units: micros - origin, scale: 0 }, decimals - 6).units + origin;
}

export function fromEpoch(seconds: number): bigint {
  if (Math.abs(seconds) === Infinity) return BigInt(Math.sign(seconds)) * TIMESTAMP_INFINITY;
  return checkedTimestamp(
    secondsToMicros(seconds - Number(MICROS_TO_2000) / 1e6, 'timestamp') + MICROS_TO_2000,
  );
}
