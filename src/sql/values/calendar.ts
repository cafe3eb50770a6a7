/** The proleptic Gregorian calendar. Years are astronomical: year 0 is 1 BC. */
import { NirvError, SqlState } from '../errors.js';
import { DATE_INFINITY, TIMESTAMP_INFINITY } from './value.js';

export const MICROS_PER_SECOND = 1_000_000n;
export const MICROS_PER_MINUTE = 60_000_000n;
export const MICROS_PER_HOUR = 3_600_000_000n;
export const MICROS_PER_DAY = 86_400_000_000n;
export const JULIAN_DAY_OF_EPOCH = 2440588;

export const MONTH_NAMES =
  'January February March April May June July August September October November December'.split(' ');
export const DAY_NAMES = 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday'.split(' ');

export interface CivilDate {
  readonly year: number;
  readonly month: number;
  readonly day: number;
}

export interface ClockTime {
  readonly hour: number;
  readonly minute: number;
  readonly second: number;
  readonly micro: number;
}

const DAYS_PER_ERA = 146097;
/** From 0000-03-01, where years end on their leap day, to 1970-01-01. */
const ERA_TO_EPOCH = 719468;

export function daysFromCivil(year: number, month: number, day: number): number {
  const marchYear = month <= 2 ? year - 1 : year;
  const leapDays = Math.floor(marchYear / 4) - Math.floor(marchYear / 100) + Math.floor(marchYear / 400);
  return marchYear * 365 + leapDays + Math.floor((153 * ((month + 9) % 12) + 2) / 5) + day - 1 - ERA_TO_EPOCH;
}

export function civilFromDays(days: number): CivilDate {
  let marchYear = Math.floor(((days + ERA_TO_EPOCH + 2) * 400) / DAYS_PER_ERA);
  if (daysFromCivil(marchYear, 3, 1) > days) marchYear -= 1;
  const dayOfYear = days - daysFromCivil(marchYear, 3, 1);
  const marchMonth = Math.floor((5 * dayOfYear + 2) / 153);
  const month = ((marchMonth + 2) % 12) + 1;
  return {
    year: month <= 2 ? marchYear + 1 : marchYear,
    month,
    day: dayOfYear - Math.floor((153 * marchMonth + 2) / 5) + 1,
  };
}

export function daysInMonth(year: number, month: number): number {
  return daysFromCivil(month === 12 ? year + 1 : year, (month % 12) + 1, 1) - daysFromCivil(year, month, 1);
}

export function isValidDate(year: number, month: number, day: number): boolean {
  return month >= 1 && month <= 12 && day >= 1 && day <= daysInMonth(year, month);
}

/** Sunday is 0. */
export function dayOfWeek(days: number): number {
  return (((days + 4) % 7) + 7) % 7;
}

export function mondayOf(days: number): number {
  return days - ((dayOfWeek(days) + 6) % 7);
}

export function isoWeek(days: number): { year: number; week: number } {
  const thursday = mondayOf(days) + 3;
  const { year } = civilFromDays(thursday);
  return { year, week: Math.floor((thursday - daysFromCivil(year, 1, 1)) / 7) + 1 };
}

export function floorDivide(a: bigint, b: bigint): bigint {
  return a % b < 0n ? a / b - 1n : a / b;
}

export function splitTimestamp(micros: bigint): { days: number; time: bigint } {
  const days = floorDivide(micros, MICROS_PER_DAY);
  return { days: Number(days), time: micros - days * MICROS_PER_DAY };
}

/** Every part takes the sign of `micros`. */
export function clockOf(micros: bigint): ClockTime {
  const withinHour = Number(micros % MICROS_PER_HOUR);
  return {
    hour: Number(micros / MICROS_PER_HOUR),
    minute: Math.trunc(withinHour / 60e6) + 0,
    second: Math.trunc((withinHour % 60e6) / 1e6) + 0,
    micro: (withinHour % 1e6) + 0,
  };
}

export function isFiniteDate(days: number): boolean {
  return Math.abs(days) !== DATE_INFINITY;
}

export function isFiniteTimestamp(micros: bigint): boolean {
  return micros !== TIMESTAMP_INFINITY && micros !== -TIMESTAMP_INFINITY;
}

export const FIRST_DAY = -JULIAN_DAY_OF_EPOCH;
export const LAST_DAY = daysFromCivil(5874897, 12, 31);

export function checkedDate(days: number): number {
  if (days >= FIRST_DAY && days <= LAST_DAY) return days;
  throw new NirvError(SqlState.datetimeFieldOverflow, 'date out of range');
}

export function checkedTimestamp(micros: bigint): bigint {
  if (micros >= BigInt(FIRST_DAY) * MICROS_PER_DAY && micros < TIMESTAMP_INFINITY) return micros;
  throw new NirvError(SqlState.datetimeFieldOverflow, 'timestamp out of range');
}

export function dateToTimestamp(days: number): bigint {
  if (!isFiniteDate(days)) return days > 0 ? TIMESTAMP_INFINITY : -TIMESTAMP_INFINITY;
  return checkedTimestamp(BigInt(days) * MICROS_PER_DAY);
}

export function timestampToDate(micros: bigint): number {
  if (!isFiniteTimestamp(micros)) return micros > 0n ? DATE_INFINITY : -DATE_INFINITY;
  return splitTimestamp(micros).days;
}

/** Keeps the day of the month, or takes the last when the month is shorter. */
export function addMonths(micros: bigint, months: number): bigint {
  const { days, time } = splitTimestamp(micros);
  const date = civilFromDays(days);
  const total = date.year * 12 + date.month - 1 + months;
  const year = Math.floor(total / 12);
  const month = total - year * 12 + 1;
  return (
    BigInt(daysFromCivil(year, month, Math.min(date.day, daysInMonth(year, month)))) * MICROS_PER_DAY + time
  );
}
