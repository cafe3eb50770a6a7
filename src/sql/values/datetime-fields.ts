/** Taking dates, times and intervals apart: `extract` and `date_trunc`. */
import { NirvError, SqlState } from '../errors.js';
import { typeName, type SqlType } from '../types/sql-type.js';
import {
  checkedTimestamp,
  civilFromDays,
  clockOf,
  dateToTimestamp,
  dayOfWeek,
  daysFromCivil,
  floorDivide,
  isFiniteDate,
  isFiniteTimestamp,
  isoWeek,
  JULIAN_DAY_OF_EPOCH,
  MICROS_PER_DAY,
  MICROS_PER_MINUTE,
  mondayOf,
  splitTimestamp,
} from './calendar.js';
import { addNumeric, divideNumeric, fromDecimal } from './decimal.js';
import { findTimeUnit, interval, MICROS_IN, MONTHS_IN, type TimeUnit } from './interval.js';
import { instantToLocal, localToInstant, offsetOf, type TimeZone } from './time-zone.js';
import type { Interval } from './value.js';

const OTHER_FIELDS = [
  'epoch',
  'dow',
  'isodow',
  'doy',
  'isoyear',
  'julian',
  'timezone',
  'timezone_hour',
  'timezone_minute',
] as const;

export type TimeField = TimeUnit | (typeof OTHER_FIELDS)[number];

export function findTimeField(name: string): TimeField | undefined {
  return findTimeUnit(name) ?? OTHER_FIELDS.find((field) => field === name.toLowerCase());
}

function unrecognized(name: string, type: SqlType): never {
  throw new NirvError(
    SqlState.invalidParameterValue,
    `unit "${name}" not recognized for type ${typeName(type)}`,
  );
}

function fieldOf(name: string, type: SqlType): TimeField {
  return findTimeField(name) ?? unrecognized(name, type);
}

function refuse(name: string, type: SqlType): never {
  throw new NirvError(
    SqlState.featureNotSupported,
    `unit "${name}" not supported for type ${typeName(type)}`,
  );
}

function clockField(field: TimeField, micros: bigint): string | undefined {
  if (field === 'hour' || field === 'minute') return String(clockOf(micros)[field]);
  const scale =
    field === 'second' ? 6 : field === 'millisecond' ? 3 : field === 'microsecond' ? 0 : undefined;
  return scale === undefined ? undefined : fromDecimal({ units: micros % MICROS_PER_MINUTE, scale });
}

/** There is no year 0, century 0 or millennium 0. */
function era(year: number, span: number): number {
  return year > 0 ? Math.ceil(year / span) : -Math.ceil((1 - year) / span);
}

function calendarField(field: TimeField, days: number): number | undefined {
  const { year, month, day } = civilFromDays(days);
  const fields: Partial<Record<TimeField, () => number>> = {
    day: () => day,
    month: () => month,
    quarter: () => Math.ceil(month / 3),
    year: () => era(year, 1),
    decade: () => Math.floor(year / 10),
    century: () => era(year, 100),
    millennium: () => era(year, 1000),
    week: () => isoWeek(days).week,
    isoyear: () => era(isoWeek(days).year, 1),
    dow: () => dayOfWeek(days),
    isodow: () => dayOfWeek(days) || 7,
    doy: () => days - daysFromCivil(year, 1, 1) + 1,
    julian: () => days + JULIAN_DAY_OF_EPOCH,
  };
  return fields[field]?.();
}

/** Of an infinite value, a field that grows with time is infinite, and one that cycles is NULL. */
function infiniteField(field: TimeField, positive: boolean): string | null {
  const grows = ['epoch', 'year', 'isoyear', 'decade', 'century', 'millennium', 'julian'].includes(field);
  return grows ? (positive ? 'Infinity' : '-Infinity') : null;
}

export function extractFromDate(name: string, days: number, type: SqlType): string | null {
  const field = fieldOf(name, type);
  const value = field === 'epoch' ? days * 86400 : (calendarField(field, days) ?? refuse(name, type));
  return isFiniteDate(days) ? String(value) : infiniteField(field, days > 0);
}

export function extractFromTime(name: string, micros: bigint, type: SqlType): string {
  const field = fieldOf(name, type);
  return field === 'epoch'
    ? fromDecimal({ units: micros, scale: 6 })
    : (clockField(field, micros) ?? refuse(name, type));
}

export function extractFromTimestamp(
  name: string,
  micros: bigint,
  type: SqlType,
  zone: TimeZone,
): string | null {
  const field = fieldOf(name, type);
  if (!isFiniteTimestamp(micros)) return infiniteField(field, micros > 0n);
  if (field === 'epoch') return fromDecimal({ units: micros, scale: 6 });
  if (field.startsWith('timezone')) {
    const offset = type.kind === 'timestamptz' ? offsetOf(micros, zone) : refuse(name, type);
    return String(
      field === 'timezone'
        ? offset
        : Math.trunc(field === 'timezone_hour' ? offset / 3600 : (offset / 60) % 60),
    );
  }
  const { days, time } = splitTimestamp(instantToLocal(micros, zone));
  const value = clockField(field, time) ?? String(calendarField(field, days));
  return field === 'julian' ? addNumeric(value, divideNumeric(String(time), String(MICROS_PER_DAY))) : value;
}

export function extractFromInterval(name: string, { months, days, micros }: Interval, type: SqlType): string {
  const field = fieldOf(name, type);
  if (field === 'epoch') {
    const seconds = (Math.trunc(months / 12) * 365.25 + (months % 12) * 30 + days) * 86400;
    return fromDecimal({ units: BigInt(seconds) * 1_000_000n + micros, scale: 6 });
  }
  if (field === 'day' || field === 'month') return String(field === 'day' ? days : months % 12);
  if (field === 'quarter') return String(Math.trunc((months % 12) / 3) + 1);
  const span = MONTHS_IN[field as TimeUnit];
  return span === undefined
    ? (clockField(field, micros) ?? refuse(name, type))
    : String(Math.trunc(months / span));
}

function unitOf(name: string, type: SqlType): TimeUnit {
  return findTimeUnit(name) ?? unrecognized(name, type);
}

function truncateDays(unit: TimeUnit, days: number): number {
  const span = MONTHS_IN[unit];
  if (span === undefined) return unit === 'week' ? mondayOf(days) : days;
  const { year, month } = civilFromDays(days);
  // Centuries and millennia start in a year that ends in 1.
  const shift = span >= 1200 ? 12 : 0;
  const total = Math.floor((year * 12 + month - 1 - shift) / span) * span + shift;
  return daysFromCivil(Math.floor(total / 12), total - Math.floor(total / 12) * 12 + 1, 1);
}

export function truncateTimestamp(name: string, micros: bigint, type: SqlType, zone: TimeZone): bigint {
  if (!isFiniteTimestamp(micros)) return micros;
  const unit = unitOf(name, type);
  const local = instantToLocal(micros, zone);
  const step = MICROS_IN[unit];
  if (step !== undefined) return micros - (local - floorDivide(local, step) * step);
  return checkedTimestamp(
    localToInstant(dateToTimestamp(truncateDays(unit, splitTimestamp(local).days)), zone),
  );
}

export function truncateInterval(name: string, { months, days, micros }: Interval, type: SqlType): Interval {
  const unit = unitOf(name, type);
  const [step, span] = [MICROS_IN[unit], MONTHS_IN[unit]];
  if (step !== undefined) return interval(months, days, micros - (micros % step));
  if (span !== undefined) return interval(months - (months % span), 0, 0n);
  return unit === 'day' ? interval(months, days, 0n) : refuse(name, type);
}
